"""Until when each response was really watched. A score from a dead sensor does not count."""

import datetime as dt

import pandas as pd

from cdfpca_core.explain.result import Result
from cdfpca_core.findings import Finding
from cdfpca_core.project.adding.scales import HOTTEST_DAYS
from cdfpca_core.quality.roles import temperature_scale
from cdfpca_core.watch.status.conditions import future_readings, silences
from cdfpca_core.watch.status.stored import LastScored


def last_scored_days(result: Result) -> tuple[LastScored, ...]:
    left_out = (
        LastScored(n, None, why.rstrip("."), 1.0) for n, why in result.model.failures.items()
    )
    return (*(_last_scored(result, fitted.name) for fitted in result.model.responses), *left_out)


def blind_spots(result: Result, today: dt.date, silence_days: float) -> list[Finding]:
    """The silent responses, and readings from the future, as findings."""
    ahead = future_readings(result.table.frame.index[-1].date(), today)
    silent = silences(last_scored_days(result), today, silence_days)
    return [
        *(Finding(condition.key, condition.text) for condition in ahead),
        *(Finding("silent", condition.text, column=condition.key) for condition in silent),
    ]


def _last_scored(result: Result, response: str) -> LastScored:
    chart = result.response_chart(response)
    scored = chart["date"][chart["t2"].notna()]
    if scored.empty:
        return LastScored(response, None, "no day has a score", 1.0)
    last = scored.iloc[-1].date()
    spacing = result.model.response(response).spacing_days
    columns = (response, *result.model.settings.inputs)
    for incident in result.incident_list:
        lasting = incident.kind == "sensor" and incident.clear and incident.end is None
        if lasting and response in incident.responses:
            day = min(last, incident.onset - dt.timedelta(1))
            cause = incident.explanation.partition(". ")[0]
            return LastScored(response, day, cause, spacing, sensor_fault=True)
    day, cause = _too_hot(result) or (last, "")
    if day < last:
        return LastScored(response, day, cause, spacing)
    return LastScored(response, last, cause or _unscored(result, columns, chart, last), spacing)


def _unscored(result: Result, columns: tuple[str, ...], chart: pd.DataFrame, last: dt.date) -> str:
    """Why the days after the ``last`` scored one have no score, if they have any readings."""
    frame = result.table.frame
    later = frame.loc[pd.Timestamp(last) + pd.Timedelta(days=1) :]
    if later.empty:
        held, year = result.table.held.index, pd.Timedelta(days=366)
        strays = held[(held < frame.index[0] - year) | (held > frame.index[-1] + year)]
        if not len(strays):
            return ""
        return f"no later readings, but some dated {strays[-1].date()}; check the logger's clock"
    if empty := [f"'{name}'" for name in columns if not later[name].count()]:
        return f"readings arrive, but without {' and '.join(empty)}"
    if later.index[0].date() == later.index[-1].date():
        return f"the readings stop at {later.index[-1]:%Y-%m-%d %H:%M}"
    notes = chart["note"][chart["date"].isin(later.index.normalize())].str.split("; ").str[0]
    return f"later days have no score ({notes.mode().iloc[0]})"


def _too_hot(result: Result) -> tuple[dt.date, str] | None:
    """A switch to °F during a long gap in winter shows only when spring comes."""
    settings, frame = result.model.settings, result.table.frame
    if (name := settings.covariate) is None:
        return None
    last_day = frame[name].loc[str(frame.index[-1].date()) :]
    if not last_day.median() > HOTTEST_DAYS:
        return None
    readings = frame[name].dropna()
    trained = readings[: str(settings.phase1_end)].to_numpy()
    if not len(trained) or temperature_scale(name, result.table.units.get(name), trained) != "°C":
        return None
    hot = readings > max(HOTTEST_DAYS, trained.max())
    sound = hot.groupby(readings.index.normalize()).mean() < 0.5
    if sound.iloc[-1] or sound.mean() < 0.5:
        return None
    cause = f"'{name}' reads {readings.iloc[-1]:.4g} °C, which is no plausible temperature"
    return sound.index[sound][-1].date(), cause
