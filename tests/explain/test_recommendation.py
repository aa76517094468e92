import shlex
from dataclasses import replace

import numpy as np
import pytest

import cdfpca_core
from cdfpca_core.cli import main
from cdfpca_core.explain.advice import term_gains
from cdfpca_core.explain.recommendation import recommend
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from cdfpca_core.simulation.hard_cases import hard_case
from tests.support import KW51, SETTINGS, SPLIT, frame


def advice(readings, **changes):
    return recommend(table_from_frame(readings), replace(SETTINGS, **changes))


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("standard", ""),
        ("creep", "--trend"),
        ("season", "--yearly-cycle"),
        ("mass", "--slow-memory"),
        ("spikes", "--screen-spikes"),
        ("jump", "--offset 2019-11-25"),
    ],
)
def test_each_hard_case_gets_its_own_remedy(name, flags):
    case = hard_case(name, 0, further_days=1)
    assert advice(case.frame(), phase1_end=case.phase1_end).flags == flags


def test_phase_two_has_no_say():
    readings = frame()
    readings.iloc[-1500::7, 0] += 1 + np.linspace(0, 1, 215)
    assert advice(readings) == advice(readings[:SPLIT])


def test_drift_in_a_short_phase_one_is_named_and_not_extrapolated():
    readings = frame()
    readings[RESPONSE] += np.linspace(0, 0.1, len(readings))
    found = advice(readings)
    assert not found.choices and "cannot tell creep from the season" in found.text


def test_a_lag_behind_the_temperature_is_found_and_the_advice_agrees():
    readings = frame()
    readings[RESPONSE] += 0.01 * readings[TEMPERATURE].ewm(halflife=6).mean()
    found = advice(readings)
    assert "--thermal-memory" in found.flags
    gains = term_gains(table_from_frame(readings), SETTINGS, RESPONSE)
    assert set(gains["term"][gains["suggested"]]) == {choice.label for choice in found.choices}


def test_what_one_response_supports_is_chosen_though_another_fails():
    readings = frame(responses=3).assign(mode3_hz=1.0)
    readings.iloc[50::301, 1] += 0.3
    assert advice(readings, responses=list(readings)[:3]).flags == "--screen-spikes"


def test_the_printed_flags_give_the_same_chart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    readings = frame()
    readings["wind speed"] = np.random.default_rng(0).uniform(0, 10, len(readings))
    readings[RESPONSE] += 0.002 * readings["wind speed"] + 0.05 * (readings.index >= "2020-10-20")
    readings.to_csv("bridge.csv")
    command = ["run", "bridge.csv", f"--response={RESPONSE}", f"--covariate={TEMPERATURE}"]
    command += [f"--phase1-end={SPLIT}", "--bootstrap-runs=4000"]
    assert main([*command, "--out=chosen", "--recommended"]) == 0
    flags = capsys.readouterr().out.splitlines()[0].removeprefix("Recommended: ")
    assert flags == "--extra-covariate 'wind speed' --offset 2020-10-20"
    assert main([*command, "--out=typed", *shlex.split(flags)]) == 0
    charts = [(tmp_path / out / "chart.csv").read_text() for out in ("chosen", "typed")]
    assert charts[0] == charts[1]


def test_kw51_alarms_no_later_than_by_default(kw51_path):
    table = cdfpca_core.read(kw51_path)
    models = [cdfpca_core.fit(table, **KW51, recommended=asked) for asked in (True, False)]
    first = [cdfpca_core.monitor(model, table).alarms["date"].iloc[0] for model in models]
    assert first[0] <= first[1] and "--thermal-memory" not in models[0].recommended
