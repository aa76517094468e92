"""One record under CAFDA, the published CD-FPCA and the cross-fitted one."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.pipeline.counts import alarm_counts
from cdfpca_core.pipeline.fitting import fit_model
from cdfpca_core.pipeline.monitoring import Run, run_model
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

VARIANTS = {
    "cafda": "CAFDA",
    "paper": "CD-FPCA as published",
    "crossfit": "CD-FPCA cross-fitted",
}


def as_variant(settings: Settings, variant: str) -> Settings:
    if variant != "crossfit":  # the authors' methods, with the authors' estimator
        settings = replace(settings, estimator="kernel")
    if variant == "cafda":
        return replace(settings, method="cafda")
    return replace(settings, method="cdfpca", calibration=variant)


def compare(
    own: Run, table: Table, response: str | None, cache: StageCache = NO_CACHE
) -> dict[str, pd.DataFrame]:
    """Each variant's chart of one response, or else its main chart. ``own`` is used as it is."""
    settings, charts = own.model.settings, {}
    for variant, name in VARIANTS.items():
        if variant == settings.variant:
            charts[name] = own.tracks[response].chart if response else own.chart
        else:
            asked = replace(settings, responses=(response,)) if response else settings
            model = fit_model(table, as_variant(asked, variant), cache)
            charts[name] = run_model(model, table, cache).chart
    return charts


def comparison_table(charts: Mapping[str, pd.DataFrame], settings: Settings) -> pd.DataFrame:
    """Alarm days by phase, cold and event, with the delay to detection; a column per chart."""
    columns = {}
    for name, chart in charts.items():
        counts = alarm_counts(chart, settings)
        rows = {
            "Limit": f"{chart['limit'].iloc[-1]:.1f}",
            "Alarms in Phase I": counts["phase1"],
            "Alarms in Phase II": counts["phase2"],
        }
        if settings.events:
            rows["… before its first event"] = counts["before_events"]
            rows["Alarms outside events"] = counts["outside_events"]
        cold = "… on" if settings.events else "Alarms on"
        rows[f"{cold} cold days"] = f"{counts['cold']}/{counts['cold_days']}"
        for number, event in enumerate(counts["events"], 1):
            title = f"{number}. {event['name'] or 'Event'}"
            rows[f"{title}: alarms"] = event["alarms"]
            rows[f"{title}: delay (days)"] = event["delay_days"] if event["alarms"] else "missed"
        columns[name] = {row: str(value) for row, value in rows.items()}
    return pd.DataFrame(columns)


def comparison_sentence(charts: Mapping[str, pd.DataFrame], settings: Settings) -> str:
    cafda, paper, crossfit = (alarm_counts(charts[name], settings) for name in VARIANTS.values())
    text = (
        f"In Phase I, where every alarm is false, CAFDA raises {cafda['phase1']}, CD-FPCA as "
        f"published {paper['phase1']} and cross-fitted {crossfit['phase1']}. In Phase II"
    )
    if any(event.end > settings.phase1_end for event in settings.events):
        text += ", before the first event,"
    early = [counts["before_events"] for counts in (cafda, paper, crossfit)]
    return f"{text} they raise {early[0]}, {early[1]} and {early[2]}."
