"""``status.csv``: a row per project, worst first."""

import csv
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cdfpca_core.files import write_atomically
from cdfpca_core.project.spelling import in_ascii
from cdfpca_core.record.export import plain_text, to_csv
from cdfpca_core.watch.overview import Entry


def write_status(entries: Sequence[Entry], path: Path) -> None:
    rows = [
        (_text(entry.name), entry.state, str(entry.last_day or ""), _text(in_ascii(entry.message)))
        for entry in entries
    ]
    frame = pd.DataFrame(rows, columns=["project", "state", "last_day", "message"])
    write_atomically(path, to_csv(frame).encode())


def read_messages(path: Path, present: Sequence[str]) -> dict[str, str]:
    """The last pass's message for each project that is not ``present``."""
    cells = {plain_text(_text(name)) for name in present}
    try:
        with path.open(encoding="utf-8", newline="") as stream:
            rows = csv.DictReader(stream)
            return {row["project"]: row["message"] for row in rows if row["project"] not in cells}
    except (OSError, ValueError, KeyError, csv.Error):
        return {}


def _text(text: str) -> str:
    """On one line, and text even where a folder's name is not."""
    return " ".join(text.encode(errors="backslashreplace").decode().splitlines())
