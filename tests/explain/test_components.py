from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import components
from benchmarks.scatter import varied
from cdfpca_core.cli import main
from cdfpca_core.explain.components import PROBABLE, component_bands, dependence_sentence
from cdfpca_core.explain.result import Result
from cdfpca_core.pipeline.fitting import fit_model
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import SPLIT, analyse, frame


def sentence(sizes_vary, shapes_vary, **changes):
    """One record, for the wording. How often chance misleads is tested on many, below."""
    table, settings = varied(2, 675, sizes_vary, shapes_vary)
    model = fit_model(table, replace(settings, calibration="paper", bootstrap_runs=1000, **changes))
    return dependence_sentence(Result([model], table), RESPONSE)


@pytest.mark.parametrize(
    ("sizes", "shapes", "start", "end"),
    [
        (True, True, "The scatter really depends", "and so do its shapes."),
        (True, False, "The scatter really depends", "no evidence that its shapes do."),
        (False, True, "Phase I gives no evidence", "but its shapes do."),
        (False, False, "Phase I gives no evidence", "or that its shapes do."),
    ],
)
def test_the_sentence_says_what_truly_depends_on_temperature(sizes, shapes, start, end):
    said = sentence(sizes, shapes)
    assert said.startswith(start) and said.endswith(end)


def test_the_sentence_does_not_take_the_models_word_for_it():
    assert sentence(True, True, method="cafda").endswith("shapes. The model is set to ignore that.")
    assert sentence(False, False, bandwidth_covariate=0.1) == sentence(False, False)


def test_chance_is_seldom_called_evidence():
    rows = [components.evidence_record(seed, ["Neither, 150 days"])[0] for seed in range(30)]
    p = pd.DataFrame(rows)[["size", "shapes"]]
    assert ((p < PROBABLE).sum() <= 4).all() and p.mean().between(0.35, 0.65).all()


def test_the_bands_cover_the_truth():
    rows = [components.band_record(seed, bootstrap_runs=1000)[0] for seed in range(2)]
    assert pd.DataFrame(rows)[["values", "functions"]].mean().between(0.8, 0.97).all()


def test_the_band_of_a_plain_variance_is_as_wide_as_theory_says():
    days = 1500
    rng, index = np.random.default_rng(0), pd.date_range("2017-01-01", periods=days)
    columns = {RESPONSE: rng.normal(size=days), TEMPERATURE: rng.normal(10, 5, days)}
    result = analyse(pd.DataFrame(columns, index), phase1_end=index[-1], driver="none")
    low, high = component_bands(result, RESPONSE).values.ravel()
    assert high - low == pytest.approx(2 * 1.645 * (2 / days) ** 0.5, rel=0.25)


@pytest.mark.parametrize("flags", [[], ["--method=cafda"], ["--estimator=spline"]])
def test_run_adds_the_bands_at_the_end_of_both_tables(tmp_path, flags):
    frame()["2021-01-15":].to_csv(tmp_path / "readings.csv")
    command = ["run", str(tmp_path / "readings.csv"), "--response", RESPONSE, *flags]
    command += ["--covariate", TEMPERATURE, "--phase1-end", SPLIT, "--components=2"]
    command += ["--bootstrap-runs=1000", "--grid-minutes=180", "--out", str(tmp_path)]
    assert main([*command, "--bands"]) == 0
    for name, symbol in (("eigenvalues", "nu"), ("eigenfunctions", "phi")):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        ends = ["1", "2", "1_low", "1_high", "2_low", "2_high"]
        assert list(table)[-6:] == [symbol + end for end in ends]
        for own in (f"{symbol}1", f"{symbol}2"):
            assert table[own].between(table[f"{own}_low"], table[f"{own}_high"]).all()
        assert (table[f"{symbol}1_low"] < table[f"{symbol}1_high"]).all()
