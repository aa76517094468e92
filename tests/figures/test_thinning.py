import numpy as np
import pandas as pd

from cdfpca_core.figures import charts, readings
from cdfpca_core.figures.thinning import one_per_cell, scored_and_gaps
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import SETTINGS, frame


def test_a_long_chart_is_thinned_and_keeps_every_alarm_and_extreme():
    rng, days = np.random.default_rng(0), 20_000
    t2 = rng.chisquare(3, days)
    chart = pd.DataFrame({"date": pd.date_range("2000-01-01", periods=days), "t2": t2})
    chart = chart.assign(
        limit=12.0, alarm=1 * (t2 > 12), extrapolated=0, provisional=0, min_temperature=t2
    )
    traces = charts.control_chart(chart, SETTINGS, "°C").data
    (alarms,) = (trace for trace in traces if trace.name == "Alarm")
    assert list(alarms.x) == chart["date"][t2 > 12].astype(str).tolist()
    assert len(traces[0].y) < 2000 and {t2.min(), t2.max()} <= set(traces[0].y)
    cells = charts.overview({"a": chart}, SETTINGS).data[0].z
    assert cells.size <= 1500 and np.isclose(10 ** cells.max(), t2.max() / 12)


def test_a_long_series_keeps_its_spike_and_breaks_at_an_outage():
    record = frame(1000, missing=0).drop(pd.date_range("2021-01-01", "2021-01-20", freq="h"))
    record.iloc[7777, 0] = 9.0
    drawn = readings.series(table_from_frame(record), RESPONSE, SETTINGS).data[0]
    assert len(drawn.y) < 2100 and np.nanmax(drawn.y) == 9
    (gap,) = np.flatnonzero(np.isnan(drawn.y))
    assert drawn.x[gap - 1] < "2021-01-01" < "2021-01-20" < drawn.x[gap + 1]


def test_a_cloud_keeps_its_outliers():
    x, y = np.random.default_rng(0).standard_normal((2, 100_000))
    x[5], y[5] = 4, -4
    kept = one_per_cell(x, y)
    assert len(kept) < 5400 and {5, x.argmin(), y.argmax()} <= set(kept)


def test_a_weekly_line_breaks_only_at_a_real_gap():
    weekly, daily = np.full(200, np.nan), np.ones(20)
    weekly[[*range(0, 100, 7), *range(150, 200, 7)]] = 1
    daily[5] = np.nan
    for values, breaks in ((weekly, [99]), (daily, [5])):
        kept = scored_and_gaps(values)
        assert kept[np.isnan(values[kept])].tolist() == breaks
        assert np.nansum(values[kept]) == np.nansum(values)
