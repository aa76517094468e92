"""What added readings have brought to light, found without scoring the record twice."""

import datetime as dt
from dataclasses import dataclass

from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import passed_thresholds
from cdfpca_core.pipeline.monitoring import last_day_unfinished
from cdfpca_core.project.work import Project

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class News:
    """Complete days that did not alarm before, and the sentences of new changes and levels."""

    alarm_days: list[dt.date]
    changes: list[str]
    levels: list[str]


def news_since(before: Project, after: Project, result: Result) -> News:
    """``result`` is that of ``after``, which is ``before`` with readings added.

    A finished day depends on no later reading. So whatever follows the last finished day is new
    and whatever precedes the first changed one is not. Only for days between the two, after a
    correction or a late file, is the earlier record scored.
    """
    finished, touched = _last_finished_day(before), _first_touched_day(before, after)
    days, changes = _alarm_days(result), _changes(result)
    if any(touched <= day <= finished for day in (*days, *(day for day, _ in changes))):
        earlier = before.result()
        days -= _alarm_days(earlier)
        known = set(_changes(earlier))
    else:
        days = {day for day in days if day > finished}
        known = {key for key in changes if key[0] <= finished}
    last = result.chart.iloc[-1]
    until = last["date"].date() - _DAY * int(last["provisional"])
    passed = passed_thresholds(after.thresholds, result)
    return News(
        sorted(days),
        [sentence for key, sentence in changes.items() if key not in known],
        [level.text for level in passed if finished < level.since <= until],
    )


def _last_finished_day(project: Project) -> dt.date:
    assert project.model is not None
    table = project.readings()
    return table.frame.index[-1].date() - _DAY * last_day_unfinished(project.model, table)


def _first_touched_day(before: Project, after: Project) -> dt.date:
    known = before.revisions[-1].number if before.revisions else 0
    days = [revision.span[0].date() for revision in after.revisions if revision.number > known]
    # Whether a reading is a spike is judged by the dozen that follow it.
    reach = 13 * _DAY * any(remedy.kind == "drop-spikes" for remedy in after.remedies)
    return min(days) - reach if days else dt.date.max


def _alarm_days(result: Result) -> set[dt.date]:
    alarms = result.alarms
    return set(alarms["date"][alarms["provisional"] == 0].dt.date)


def _changes(result: Result) -> dict[tuple[dt.date, str], str]:
    return {(c.date, c.response): c.sentence for c in result.change_list}
