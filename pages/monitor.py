"""The verdict, the control chart and the corrected series."""

from pages.components.alarms import changes
from pages.components.frame import open_tab
from pages.components.monitor import cautions, chart_views, thresholds
from pages.components.navigation import open_page

work = open_page()
result = work.result()

chart_views.banner(work, result)
thresholds.passed_levels(work, result)
log = chart_views.chart_controls(work, result)
chart_views.chart_and_day(work, result, log=log)
open_tab(
    work,
    "monitor_tab",
    {
        "How far to trust it": cautions.trust,
        "Drift and levels": changes.drift_and_levels,
        "Alarm table": chart_views.alarm_table,
        "Residual chart": chart_views.residuals,
    },
)
