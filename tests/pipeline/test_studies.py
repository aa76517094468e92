"""Small seeded versions of the studies in ``benchmarks/``."""

import pandas as pd
import pytest

from benchmarks import calibration, diagnosis, joint, records
from cdfpca_core.explain.advice import driver_sentence, rank_drivers


def test_the_default_keeps_the_false_alarm_promise_and_in_sample_calibration_does_not():
    rows = [
        row
        for seed in range(10)
        for row in calibration.study_record("365 days", seed, 4000, (None, "paper"))
    ]
    found = pd.DataFrame(rows).fillna({"variant": "default"}).groupby("variant")
    arl0 = found["arl0"].median()
    assert arl0["paper"] < 300 < arl0["default"] < 1100
    delay = found.apply(lambda own: own["8 mHz step, mild", "equal"].mean())
    assert delay["default"] < delay["paper"]
    assert 200 < found["residual_arl0"].median()["default"] < 1200


def test_onset_and_size_of_steps():
    rows = [row for seed in range(8) for row in diagnosis.study_record(seed, steps=3)]
    found = pd.DataFrame(rows).query("found")
    assert len(found) > 60
    assert found["onset_error"].median() <= 2
    assert found["covered"].mean() >= 0.8
    assert found["ratio"].median() == pytest.approx(1, abs=0.15)


def test_the_joint_chart_of_fourteen_responses():
    (row,) = joint.study_record(0, further_days=4000)
    assert 200 < row["arl0"] <= 2000
    assert row["4 mHz in 7 responses", "joint"] < row["4 mHz in 7 responses", "separate"]
    assert row["named"] >= 0.85 * row["alarmed"] > 30


@pytest.mark.parametrize("truth", ["min", "max", "range", "none"])
def test_the_ranking_finds_the_true_driver(truth):
    _, table, settings = records.simulated(0, 675, 0, driver=truth)
    ranking = rank_drivers(table, settings, settings.responses[0])
    tie = ranking.set_index("driver")["tie"]
    assert tie[truth] and tie["none"] == (truth == "none")
    assert ("CD-FPCA is needed" in driver_sentence(ranking)) == (truth != "none")
