"""A trend, a yearly cycle, slow memory, offsets and screening, against the simulated truth."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core import InputError
from cdfpca_core.explain.modelled_effects import modelled_effects
from cdfpca_core.figures.mean import term_figure
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from cdfpca_core.simulation.hard_cases import hard_case
from tests.support import SETTINGS, analyse, by_date, damaged_project, frame


def stated(result, code):
    return [s for s in modelled_effects(result.run, {RESPONSE: "Hz"}) if s.code == code]


def coefficients(result, kind):
    mean = result.model.response().mean
    return mean.coefficients[mean.place(mean.index(kind))]


def shifted(readings, start, size):
    return readings.assign(**{RESPONSE: readings[RESPONSE] + size * (readings.index >= start)})


def assert_same_days(model, readings, until, **more):
    whole = cdfpca_core.monitor(model, readings, **more).chart
    early = cdfpca_core.monitor(model, readings[:until], **more).chart
    pd.testing.assert_frame_equal(early, whole[: len(early)])


@pytest.fixture(scope="module")
def creep():
    case = hard_case("creep", 1)
    return case, analyse(case.frame(), phase1_end=case.phase1_end, trend=True)


def test_a_trend_is_allowed_for_and_stated(creep):
    _, result = creep
    slope = coefficients(result, "trend")[0]
    assert slope == pytest.approx(-0.006, abs=0.003)
    updates = result.run.tracks[RESPONSE].days.updates
    assert slope + updates.corrections[-1, 0] == pytest.approx(-0.006, abs=0.0005)
    assert result.chart["alarm"].mean() < 0.02
    (statement,) = stated(result, "trend")
    assert statement.warning and f"−{-slope:.3g} ±" in statement.text


def test_a_followed_trend_does_not_absorb_a_lasting_step(creep):
    case, result = creep
    chart = cdfpca_core.monitor(result.model, shifted(case.frame(), "2021-07-01", -0.012)).chart
    assert by_date(chart).loc["2023-05-01":, "alarm"].mean() > 0.6


def test_a_followed_trend_does_not_absorb_faster_creep(creep):
    case, result = creep
    years = (np.arange(len(result.chart)) - 365).clip(0) / 365
    chart = cdfpca_core.monitor(result.model, case.frame(-0.012 * years)).chart
    assert by_date(chart).loc["2022-06-01":"2022-08-31", "alarm"].mean() > 0.8


def test_following_uses_no_later_day(creep):
    case, result = creep
    for until in ("2021-03-04", "2021-03-20"):
        assert_same_days(result.model, case.frame(), until, offsets=["2021-03-01"])


def test_a_yearly_cycle_finds_the_swing_out_of_step_with_the_temperature():
    case = hard_case("season", 1, further_days=10)
    result = analyse(case.frame(), phase1_end=case.phase1_end, yearly_cycle=True)
    mean, days = result.model.response().mean, case.record.dates.to_numpy("datetime64[D]")
    found = mean.effect(mean.index("cycle"), days.astype(float))
    assert np.abs(found - case.added.mean(1)).max() < 0.0025


def test_slow_memory_finds_its_half_life_and_slope():
    case = hard_case("mass", 1, further_days=10)
    fitted = analyse(case.frame(), phase1_end=case.phase1_end, slow_memory=True).model.response()
    assert 7 * 24 <= fitted.slow_half_life_hours <= 14 * 24
    effect = fitted.mean.effect(fitted.mean.index("slow"), np.array([10.0, 11.0]))
    assert np.diff(effect)[0] == pytest.approx(-0.0015, rel=0.2)


def test_an_offset_in_phase_one_leaves_the_chart_as_without_its_step():
    plain = analyse(frame(), offsets="2020-10-20")
    stepped = analyse(shifted(frame(), "2020-10-20", 0.5), offsets=dt.date(2020, 10, 20))
    np.testing.assert_allclose(stepped.chart["t2"], plain.chart["t2"], rtol=0.02, atol=0.02)
    assert coefficients(stepped, "offset")[0] == pytest.approx(0.5, abs=0.003)
    assert "2020-10-20" in stated(stepped, "offset")[0].text


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"offsets": "2021-03-17"}, "from it on.*End Phase I before it"),
        ({"offsets": "2020-09-03"}, "before it.*Start Phase I there"),
        ({"offsets": ["2020-11-03", "2020-11-01"]}, "2020-11-03.*since that of 2020-11-01"),
        ({"offsets": "soon"}, "must be a date"),
        ({"yearly_cycle": True}, "spans at least 330 days"),
    ],
)
def test_terms_that_phase_one_cannot_teach_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        analyse(frame(), **settings)


def test_a_later_offset_is_sized_without_retraining_and_admits_its_blind_week():
    sound = damaged_project()
    table = table_from_frame(shifted(shifted(frame(), "2021-04-10", 3.0), "2021-05-25", -0.02))
    project = replace(sound, table=table, settings=replace(SETTINGS, offsets="2021-04-10")).fitted()
    assert project.model.responses is sound.model.responses
    result = project.result()
    chart = by_date(result.chart)
    assert list(chart.index[chart["t2"].isna() & (chart["n_obs"] >= 3)]) == list(
        pd.date_range("2021-04-10", "2021-04-16")
    )
    assert chart.loc["2021-04-12", "note"] == "learning the size of an offset"
    assert chart.loc["2021-04-10":"2021-05-24", "alarm"].sum() <= 1
    assert chart.loc["2021-05-27":, "alarm"].all()
    size = result.run.tracks[RESPONSE].days.updates.corrections[-1, 1]
    assert size == pytest.approx(3, abs=0.003)
    assert not stated(result, "offset")[0].warning


def test_a_later_offset_says_when_it_is_pending_and_when_it_takes_in_an_alarm():
    project = damaged_project()
    pending = cdfpca_core.monitor(project.model, project.table, offsets=["2021-06-04"])
    assert stated(pending, "offset_pending") and not stated(pending, "offset")
    sized = cdfpca_core.monitor(project.model, project.table, offsets=["2021-05-20", "2030-01-01"])
    assert "was in alarm before it" in stated(sized, "offset")[0].text
    assert not by_date(sized.chart).loc["2021-05-20":, "alarm"].any()
    with pytest.raises(InputError, match="lies in Phase I"):
        cdfpca_core.monitor(project.model, project.table, offsets=["2021-01-01"])


@pytest.fixture(scope="module")
def screening():
    readings = frame(missing=0)
    readings.iloc[100:4000:97, 0] += 0.3
    return readings, analyse(readings, screen_spikes=True)


def test_spikes_are_screened_as_if_never_read_and_are_counted(screening):
    readings, result = screening
    wild, lost = readings.copy(), readings.copy()
    times = pd.to_datetime(["2021-04-02 00:00", "2021-04-09 13:00", "2021-04-09 14:00"])
    wild.loc[times, RESPONSE] -= 0.2
    lost.loc[times, RESPONSE] = np.nan
    screened, without = (cdfpca_core.monitor(result.model, r) for r in (wild, lost))
    np.testing.assert_allclose(screened.chart["t2"], without.chart["t2"])
    assert "3 of them after Phase I" in stated(screened, "screened")[0].text
    clean = analyse(frame(missing=0)).model.response()
    assert result.model.response().noise_sd == pytest.approx(clean.noise_sd, rel=0.03)


@pytest.mark.parametrize("hour", [0, 1, 12, 20, 22, 23])
@pytest.mark.parametrize("size", [-0.05, 5.0])
def test_a_sudden_shift_is_never_screened(screening, hour, size):
    readings, result = screening
    later = shifted(readings["2021-05-01":], f"2021-05-10 {hour}:00", size)
    chart = by_date(cdfpca_core.monitor(result.model, later).chart)
    assert (chart["n_obs"] == 24).all()
    assert chart.loc["2021-05-10" if size > 1 else "2021-05-11" :, "alarm"].all()


def test_a_model_with_every_term_is_stored_drawn_and_free_of_the_unit(tmp_path):
    case = hard_case("spikes", 2, further_days=80)
    switches = dict.fromkeys(["trend", "yearly_cycle", "slow_memory", "screen_spikes"], True)
    offsets = ["2019-10-01", "2020-06-20"]
    settings = replace(SETTINGS, phase1_end=case.phase1_end, offsets=offsets, **switches)
    project = Project(table_from_frame(case.frame()), settings).fitted()
    result = project.result()
    save_project(project, tmp_path / "all.cdfpca")
    pd.testing.assert_frame_equal(
        load_project(tmp_path / "all.cdfpca").result().chart, result.chart
    )
    for index in range(2, 6):
        drawn = term_figure(project.table, result.run.tracks[RESPONSE], index)
        assert np.isfinite(drawn.data[-1].y).all()
    scaled = table_from_frame(case.frame() * [1e6, 1])
    other = Project(scaled, settings).result().chart
    np.testing.assert_allclose(other["t2"], result.chart["t2"], rtol=1e-4)
