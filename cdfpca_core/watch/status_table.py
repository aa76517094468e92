"""``status.csv``: a row per project, worst first."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from cdfpca_core.files import write_atomically
from cdfpca_core.project.spelling import in_ascii
from cdfpca_core.record.formulas import plain_text
from cdfpca_core.watch.overview import Entry

COLUMNS = ("project", "state", "last_day", "message", "undelivered", "failing_addresses")


def write_status(entries: Sequence[Entry], path: Path) -> None:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    writer.writerow(COLUMNS)
    for entry in entries:
        name, message = plain_text(_text(entry.name)), plain_text(_text(in_ascii(entry.message)))
        last_day = entry.last_day or ""
        writer.writerow([name, entry.state, last_day, message, entry.undelivered, entry.failing])
    write_atomically(path, table.getvalue().encode())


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
