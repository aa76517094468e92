"""A result as the files that the command line writes and the dashboard offers."""

import datetime as dt
import json
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.explain.changes import Change
from cdfpca_core.explain.components import banded_tables
from cdfpca_core.explain.episodes import Episode
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import passed_thresholds
from cdfpca_core.files import write_atomically
from cdfpca_core.findings import Finding
from cdfpca_core.project.spelling import in_ascii
from cdfpca_core.project.work import Project
from cdfpca_core.record.export import to_csv


def annotated_incidents(project: Project, result: Result) -> pd.DataFrame:
    statuses = project.statuses(result).values()
    return result.incidents.assign(
        status=[each.status for each in statuses], note=[each.text for each in statuses]
    )


def annotated_episodes(project: Project, result: Result) -> pd.DataFrame:
    """The episodes with the ``status`` and ``note`` of the notes on their days or incident."""
    spans = [(episode.start, episode.end) for episode in result.episode_list]
    return _annotated(
        project, result, result.episodes, zip(result.episode_list, spans, strict=True)
    )


def annotated_changes(project: Project, result: Result) -> pd.DataFrame:
    parts = ((change, change.span) for change in result.change_list)
    return _annotated(project, result, result.changes, parts)


def write_outputs(
    project: Project,
    result: Result,
    folder: Path,
    findings: Sequence[Finding] = (),
    *,
    bands: bool = False,
) -> list[str]:
    """Write every file that can be written, and return why the others could not."""
    files = output_files(project, result, findings, bands=bands)
    texts = {name: text() for name, text in files.items()}
    failures = []
    for name, text in texts.items():
        try:
            write_atomically(folder / name, text.encode())
        except InputError as error:
            failures.append(str(error))
    return failures


def output_files(
    project: Project, result: Result, findings: Sequence[Finding] = (), *, bands: bool = False
) -> dict[str, Callable[[], str]]:
    """Each file's name, and a function that gives its text. ``findings`` are the caller's own."""
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "chart": lambda: result.chart,
        "alarms": lambda: result.alarms,
        "episodes": lambda: annotated_episodes(project, result),
        "levels": lambda: result.levels,
        "changes": lambda: annotated_changes(project, result),
        "incidents": lambda: annotated_incidents(project, result),
    }
    suffixes = _suffixes([fitted.name for fitted in result.model.responses], project)
    for name, suffix in suffixes.items():
        if suffix:
            tables[f"chart{suffix}"] = partial(result.response_chart, name)
        tables[f"eigenfunctions{suffix}"] = partial(result.eigenfunctions, name)
        tables[f"eigenvalues{suffix}"] = partial(result.eigenvalues, name)
        if bands:
            for stem, table in banded_tables(result, name).items():
                tables[f"{stem}{suffix}"] = table.copy

    def summary() -> str:
        figures = {**result.summary(), "simulated": project.simulated}
        figures["findings"] = _findings(project, result, findings)
        figures["thresholds"] = _thresholds(project, result)
        figures["verdict"] = project.verdict(result).text
        for name, suffix in suffixes.items():
            figures["responses"][name]["chart_file"] = f"chart{suffix}.csv"
        return json.dumps(figures, indent=2, allow_nan=False) + "\n"

    names = [column.name for column in project.table.columns]
    files: dict[str, Callable[[], str]] = {
        f"{stem}.csv": partial(_as_csv, table, names) for stem, table in tables.items()
    }
    return {**files, "summary.json": summary}


def _as_csv(table: Callable[[], pd.DataFrame], names: Sequence[str]) -> str:
    frame = table()
    if "explanation" in frame:
        frame = frame.assign(explanation=[in_ascii(text, names) for text in frame["explanation"]])
    return to_csv(frame)


def _findings(project: Project, result: Result, own: Sequence[Finding]) -> list[dict[str, Any]]:
    latest = project.revisions[-1].findings if project.revisions else ()
    found = ((f.code, f.text, f.warning, f.column) for f in (*own, *latest, *result.findings))
    keys = "code", "text", "warning", "column"
    return [dict(zip(keys, values, strict=True)) for values in dict.fromkeys(found)]


def _thresholds(project: Project, result: Result) -> list[dict[str, Any]]:
    since = {p.threshold: str(p.since) for p in passed_thresholds(project.thresholds, result)}
    return [{**asdict(each), "passed_since": since.get(each)} for each in project.thresholds]


def _annotated(
    project: Project,
    result: Result,
    rows: pd.DataFrame,
    parts: Iterable[tuple[Episode | Change, tuple[dt.date, dt.date]]],
) -> pd.DataFrame:
    """A note on an incident goes with that one's parts, and not with others on the same days."""
    inherited = {
        part: [note for note in each.notes if note.incident]
        for each in project.statuses(result).values()
        for part in (*each.incident.episodes, *each.incident.changes)
    }
    notes = [
        [*(n for n in project.notes_between(*span) if not n.incident), *inherited.get(part, ())]
        for part, span in parts
    ]
    return rows.assign(
        status=["; ".join(dict.fromkeys(note.status for note in own)) or "open" for own in notes],
        note=["\n".join(note.text for note in own if note.text) for own in notes],
    )


def _suffixes(names: list[str], project: Project) -> dict[str, str]:
    """A safe and distinct file name ending per response; none if only one was asked for."""
    if project.settings is None or len(project.settings.responses) == 1:
        return dict.fromkeys(names, "")
    suffixes: dict[str, str] = {}
    for name in names:
        suffix = "_" + re.sub(r"[^\w-]+", "_", name).strip("_")[:50]
        while suffix.casefold() in map(str.casefold, suffixes.values()):
            suffix += "_"
        suffixes[name] = suffix
    return suffixes
