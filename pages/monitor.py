"""The verdict, the control chart and the corrected series."""

from pages.components.frame import open_tab
from pages.components.monitor import cautions, chart_views, thresholds
from pages.components.navigation import open_page

work = open_page()
result = work.result()

chart_views.banner(work, result)
thresholds.passed_levels(work, result)
cautions.missing_load(work)
period, log = chart_views.chart_controls(work, result)
chart_views.chart_and_day(work, result, period, log=log)
open_tab(
    work,
    "monitor_tab",
    {
        "How far to trust it": cautions.trust,
        "Drift and levels": thresholds.drift_and_levels,
        "Alarm days and residuals": chart_views.alarm_days,
    },
)
