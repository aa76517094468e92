"""Further loads, their memories, and the season in place of a thermometer."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from benchmarks import real_records
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.model.loads import MEMORY_HALF_LIVES_DAYS, load_memories
from cdfpca_core.quality.roles import guess_columns
from cdfpca_core.reading import table_from_frame

NOISE = 0.3


@cache
def dam():
    """Eight simulated years. The crest bends with the cube of the water level."""
    rng, times = np.random.default_rng(0), pd.date_range("2010", periods=2922, freq="D")
    year = 2 * np.pi * np.arange(len(times)) / 365.25
    air = 10 - 9 * np.cos(year) + rng.normal(0, 2, len(times))
    water = 0.5 + 0.25 * np.sin(1.7 * year) + 0.25 * np.sin(0.63 * year + 1)
    rain = rng.exponential(6, len(times)) * (rng.random(len(times)) < 0.3)
    seeped = pd.Series(rain).ewm(halflife=20).mean().to_numpy()
    crest, head = 20 * water**3 - 0.2 * air, 3 * seeped
    columns = {"P1": crest, "P2": head} | {"Ta": air, "Water_Level": 200 + 30 * water, "Rain": rain}
    noise = rng.normal(0, NOISE, (len(times), 5)) * [1, 1, 0, 0, 0]
    return pd.DataFrame(columns, times) + noise


def charted(response, **settings):
    settings = {"covariate": "Ta", "phase1_end": "2014-12-31", "bootstrap_runs": 2000} | settings
    return cdfpca_core.monitor(cdfpca_core.fit(dam(), response=response, **settings), dam())


def scatter(result):
    return result.levels.query("date > '2015'")["level"].std()


def test_a_memory_is_the_exponentially_weighted_past():
    rain = dam()["Rain"]
    found = load_memories(rain.to_numpy()[:, None], 365)
    for k, days in enumerate(MEMORY_HALF_LIVES_DAYS):
        started = pd.concat([pd.Series([rain[:365].mean()]), rain])
        np.testing.assert_allclose(found[:, k], started.ewm(halflife=days, adjust=False).mean()[1:])


def test_a_curved_load_is_taken_out_of_the_corrected_series():
    result = charted("P1", extra_covariates=["Water_Level"])
    assert scatter(result) < 1.15 * NOISE
    assert "poor_fit" not in [statement.code for statement in result.trust]


def test_a_loads_memory_is_recommended_and_taken_out():
    result = charted("P2", extra_covariates=["Rain"], recommended=True)
    assert "--load-memory Rain" in result.model.recommended
    assert scatter(result) < 1.3 * NOISE


@pytest.mark.parametrize(
    ("response", "flag"), [("P1", "--extra-covariate Water_Level"), ("P2", "--load-memory Rain")]
)
def test_a_missing_load_is_named_with_its_remedy(response, flag):
    result = charted(response)
    (poor,) = (each for each in result.summary()["trust"] if each["code"] == "poor_fit")
    assert flag in poor["text"] and f"explains little of {response}" in verdict(result).text


def test_without_a_thermometer_the_season_stands_in():
    result = charted("P1", covariate=None, extra_covariates=["Water_Level"])
    # The day's own weather, 0.2 × 2, cannot be known.
    assert scatter(result) < 1.15 * np.hypot(NOISE, 0.4)
    assert "a yearly cycle stands in for the temperature" in verdict(result).text


@pytest.mark.parametrize(
    ("columns", "roles"),
    [
        (["Water_Level", "Rain", "P1", "Ta"], ("P1", "Ta")),
        (["Water_Level", "P1", "Rain"], ("P1", None)),
        (["P1", "P2", "Ta"], (None, "Ta")),
        (["Water_Level", "Rain"], (None, None)),
    ],
)
def test_a_load_is_never_guessed_to_be_the_response(columns, roles):
    assert guess_columns(table_from_frame(dam()[columns])) == roles


@pytest.mark.usefixtures("shared_data")
@pytest.mark.parametrize(("name", "most"), [("Dam, crest", 1.1), ("Well", 1.25)])
def test_real_records_are_corrected_about_as_well_as_by_their_regression(name, most):
    found = real_records.figures(real_records.RECORDS[name])
    for ours, theirs in (found["scatter"], found["error"]):
        assert ours < most * theirs
    assert found["alarms"][0] < found["alarms"][1] + 0.05 and found["phase1_steps"] <= 3
    assert name != "Well" or abs(found["drift"][0] + 0.008) < 0.03


def test_the_dams_gauges_give_one_incident_for_the_drain_cleaning(shared_data):
    table = cdfpca_core.read(shared_data / "long" / "arch_dam.csv")
    columns = {"response": ["CB2", "C4_C5", "PZCB3"], "extra_covariates": ["Water_Level"]}
    model = cdfpca_core.fit(
        table, **columns, covariate="Tb", phase1_end="2005-12-31", recommended=True
    )
    result = cdfpca_core.monitor(model, table)
    (raised,) = result.incidents.query("'2008-09' <= date < '2008-11'").itertuples()
    assert raised.responses.startswith("PZCB3") and raised.date <= pd.Timestamp("2008-09-13")
    assert "PZCB3" in verdict(result).headline
