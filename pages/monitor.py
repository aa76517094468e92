"""The control chart."""

from pages.components import chart_views
from pages.components.frame import open_tab
from pages.components.navigation import open_page

work = open_page()
result = work.result()

chart_views.banner(result)
log = chart_views.chart_controls(work, result)
chart_views.chart_and_day(work, result, log=log)
open_tab(
    work,
    "monitor_tab",
    {
        "How far to trust it": chart_views.trust,
        "Alarm table": chart_views.alarm_table,
        "Residual chart": chart_views.residuals,
    },
)
