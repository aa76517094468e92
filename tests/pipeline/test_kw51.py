"""The real bridge, on the standard split. Its works began on 15 May 2019."""

import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.explain.advice import term_gains
from tests.support import KW51, by_date


@pytest.fixture(scope="module")
def table(kw51_path):
    return cdfpca_core.read(kw51_path)


@pytest.fixture(scope="module")
def default(table):
    return cdfpca_core.monitor(cdfpca_core.fit(table, **KW51), table)


def alarms(table, **settings):
    chart = cdfpca_core.monitor(cdfpca_core.fit(table, **KW51, **settings), table).chart
    return by_date(chart).dropna(subset="t2")["alarm"]


def test_the_default_is_quiet_until_the_works_and_then_finds_them(default):
    alarm = by_date(default.chart).dropna(subset="t2")["alarm"]
    assert alarm[:"2019-04-18"].sum() <= 1
    assert alarm["2019-04-19":"2019-05-14"].sum() <= 1
    assert alarm["2019-05-15":"2019-05-25"].any()
    assert alarm["2019-07-01":].all()


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize("name", ["bandwidth_hours", "bandwidth_covariate"])
def test_that_does_not_hang_on_the_bandwidths(table, default, name, factor):
    width = factor * default.summary()["responses"]["mode6_hz"][name]
    assert alarms(table, **{name: width})[:"2019-05-14"].sum() <= 2


def test_cafda_alarms_in_the_frost_and_the_published_method_does_not(table):
    cafda, paper = alarms(table, method="cafda"), alarms(table, calibration="paper")
    assert 5 <= cafda["2019-01-18":"2019-02-05"].sum() <= 11
    assert paper[:"2019-04-18"].sum() <= 1
    assert cafda["2019-07-01":].all() and paper["2019-07-01":].all()


def test_episodes_show_the_drop_and_then_the_rise(default):
    *drops, rise = default.episodes.itertuples()
    assert [drop.start.month for drop in drops] == [5, 6]
    assert all(drop.shift < 0 for drop in drops)
    assert rise.shift_low > 0 and rise.end == pd.Timestamp("2020-01-15")
    assert all("extrapolated" in drop.explanation for drop in drops)


def test_a_component_without_variance_at_some_temperature_does_not_depend_on_the_unit(table):
    charts = []
    for factor in (1, 1000):
        readings = table.frame * [factor if name == "mode6_hz" else 1 for name in table.frame]
        model = cdfpca_core.fit(readings, **KW51, grid_minutes=240, bootstrap_runs=2000)
        charts.append(cdfpca_core.monitor(model, readings).chart[["t2", "limit"]])
    assert model.response().eigensystem.values.min() < 1e-9
    pd.testing.assert_frame_equal(*charts, rtol=1e-6)


def test_the_narrow_short_phase_one_is_admitted(default):
    codes = {statement["code"] for statement in default.summary()["trust"]}
    assert codes >= {"limit_uncertainty", "phase1_short", "phase1_narrow", "extrapolated_alarms"}


def test_thermal_memory_fits_held_out_days_better_but_not_later_ones(table, default):
    gains = term_gains(table, default.model.settings, "mode6_hz").set_index("term")
    assert gains.loc["thermal memory", "gain"] >= 0.04
    assert not gains.loc["thermal memory", "suggested"]
