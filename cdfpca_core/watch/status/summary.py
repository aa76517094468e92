"""From a project and its result to its `ProjectStatus`."""

from pathlib import Path

import numpy as np

from cdfpca_core.explain.result import Result
from cdfpca_core.files import locked
from cdfpca_core.project.archive import load_project
from cdfpca_core.project.work import Project
from cdfpca_core.watch.status.events import Events, threshold_key
from cdfpca_core.watch.status.last_scored import last_scored_days
from cdfpca_core.watch.status.stored import (
    PROJECT_FILE,
    PROJECT_STATUS_FILE,
    Event,
    ProjectStatus,
    Series,
    latest_incident,
    project_stamp,
    store,
)

EVENTS_KEPT = 30
SERIES_POINTS = 120


def refresh(folder: Path, project: Project | None = None, result: Result | None = None) -> None:
    """Bring a project's entry in the overview up to date.

    Whoever has just saved ``project`` there passes it, still holding the lock, with its
    ``result`` if that is at hand. Otherwise the project is opened.
    """
    with locked(folder / PROJECT_FILE):
        project = (project or load_project(folder / PROJECT_FILE)).fitted()
        status = summarise(folder, project, result or project.result())
        store(status, folder / PROJECT_STATUS_FILE)


def summarise(folder: Path, project: Project, result: Result) -> ProjectStatus:
    scored = result.chart[result.chart["t2"].notna()]
    last_day = scored["date"].iloc[-1].date() if len(scored) else None

    events = Events(project, result)
    incidents = tuple(events.incidents())
    alarm, episodes = "", result.episode_list
    if episodes and episodes[-1].end == last_day and episodes[-1].phase == 2:
        unfinished = " (an unfinished day)" if scored["provisional"].iloc[-1] else ""
        alarm = f"In alarm on {last_day}{unfinished}, since {episodes[-1].start}."
    return ProjectStatus(
        stamp=project_stamp(folder),
        files_read="",
        outputs_written=False,
        last_reading=project.table.frame.index[-1].date(),
        last_day=last_day,
        verdict=project.verdict(result).headline,
        alarm=alarm,
        incidents=incidents,
        levels=tuple(events.levels(last_day)),
        last_scored=last_scored_days(result),
        series=_series(result, latest_incident(incidents)),
        simulated=project.simulated,
        provisional=tuple(events.provisional()),
        replacements=tuple(events.replacements()[-EVENTS_KEPT:]),
        thresholds=tuple(map(threshold_key, project.thresholds)),
    )


def _series(result: Result, latest: Event | None) -> Series | None:
    """Of the response of the latest incident, as means over equally many scored days."""
    name = (latest and latest.response) or result.model.responses[0].name
    rows = result.levels[result.levels["response"] == name]
    if rows.empty:
        return None
    dates, levels = rows["date"].dt.date.to_numpy(), rows["level"].to_numpy()
    parts = np.array_split(np.arange(len(rows)), min(len(rows), SERIES_POINTS))
    return Series(
        name,
        result.table.units.get(name, ""),
        tuple(dates[part[-1]] for part in parts),
        tuple(float(f"{levels[part].mean():.8g}") for part in parts),
    )
