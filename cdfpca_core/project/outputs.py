"""A result as the files that the command line writes and the dashboard offers."""

import json
import re
from collections.abc import Callable
from functools import partial

import pandas as pd

from cdfpca_core.explain.result import Result
from cdfpca_core.project.work import Project
from cdfpca_core.record.export import to_csv


def annotated_episodes(project: Project, result: Result) -> pd.DataFrame:
    """The episodes with the ``status`` and ``note`` of the notes that touch them."""
    spans = [(episode.start, episode.end) for episode in result.episode_list]
    return result.episodes.assign(
        status=[project.status_between(*span) for span in spans],
        note=["\n".join(n.text for n in project.notes_between(*span) if n.text) for span in spans],
    )


def output_files(project: Project, result: Result) -> dict[str, Callable[[], str]]:
    """Each file's name, and a function that gives its text."""
    tables: dict[str, Callable[[], pd.DataFrame]] = {
        "chart": lambda: result.chart,
        "alarms": lambda: result.alarms,
        "episodes": lambda: annotated_episodes(project, result),
    }
    suffixes = _suffixes([fitted.name for fitted in result.model.responses], project)
    for name, suffix in suffixes.items():
        if suffix:
            tables[f"chart{suffix}"] = partial(result.response_chart, name)
        tables[f"eigenfunctions{suffix}"] = partial(result.eigenfunctions, name)
        tables[f"eigenvalues{suffix}"] = partial(result.eigenvalues, name)

    def summary() -> str:
        figures = {**result.summary(), "simulated": project.simulated}
        for name, suffix in suffixes.items():
            figures["responses"][name]["chart_file"] = f"chart{suffix}.csv"
        return json.dumps(figures, indent=2, allow_nan=False) + "\n"

    files: dict[str, Callable[[], str]] = {
        f"{stem}.csv": partial(_as_csv, table) for stem, table in tables.items()
    }
    return {**files, "summary.json": summary}


def _as_csv(table: Callable[[], pd.DataFrame]) -> str:
    return to_csv(table())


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
