"""What is known of a project without opening it: the contents of its ``status.json``.

Nothing here depends on today's date, so a project that gets no data is never opened to find that
it has fallen silent.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from cdfpca_core.codec import decode, encode
from cdfpca_core.files import write_atomically

PROJECT_FILE = "project.cdfpca"
PROJECT_STATUS_FILE = "status.json"

Stored = TypeVar("Stored")


@dataclass(frozen=True)
class Event:
    """An incident (from its onset to the day it was raised), a passed level, a provisional shift
    or a replacement of readings.

    ``key`` tells it from others of its kind; a status makes it ``settled``. ``gist`` says in a few
    words what ``response`` did. The fields from ``severity`` on are an incident's, which is
    ``alarming`` if the chart alarms for it on the last scored day, and ``rising`` in its first two
    weeks unless it has been given a status.
    """

    key: str
    start: dt.date
    end: dt.date
    text: str
    settled: bool
    gist: str = ""
    response: str = ""
    unit: str = ""
    severity: float = 0.0
    clear: bool = True
    ended: dt.date | None = None
    last_sign: dt.date | None = None
    alarming: bool = False
    rising: bool = False


@dataclass(frozen=True)
class LastScored:
    """The last day on which a response was really seen, and why no later one was.

    ``cause`` is empty where the readings simply end. ``spacing`` is the usual number of days from
    one score to the next. A ``sensor_fault`` that lasts is silence at once.
    """

    response: str
    last_day: dt.date | None
    cause: str
    spacing: float
    sensor_fault: bool = False


@dataclass(frozen=True)
class Series:
    """A response's corrected series, thinned for a small plot."""

    response: str
    unit: str
    dates: tuple[dt.date, ...]
    values: tuple[float, ...]


@dataclass(frozen=True)
class ProjectStatus:
    """A project as of the file that ``stamp`` identifies.

    ``last_day`` is the last scored day, and ``alarm`` says since when the chart alarms, if it does.
    ``files_read`` stands for the incoming files, once all are read.
    ``thresholds`` are the keys of the levels that are set, passed or not.
    """

    stamp: str
    files_read: str
    outputs_written: bool
    last_reading: dt.date
    last_day: dt.date | None
    verdict: str
    alarm: str
    incidents: tuple[Event, ...] = field(metadata={"stored": "changes"})
    levels: tuple[Event, ...]
    last_scored: tuple[LastScored, ...] = field(metadata={"stored": "sights"})
    series: Series | None
    simulated: bool
    provisional: tuple[Event, ...] = ()
    replacements: tuple[Event, ...] = ()
    thresholds: tuple[str, ...] = ()


def latest_incident(incidents: Sequence[Event]) -> Event | None:
    """A weak one counts only while the chart alarms for it."""
    shown = (incident for incident in incidents if incident.clear or incident.alarming)
    return max(shown, key=lambda incident: incident.end, default=None)


def digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(sorted(set(parts))).encode(errors="replace")).hexdigest()[:16]


def project_stamp(folder: Path) -> str:
    """Changes whenever the project is saved, and is empty if there is none."""
    try:
        status = (folder / PROJECT_FILE).stat()
    except OSError:
        return ""
    return f"{status.st_ino}-{status.st_size}-{status.st_mtime_ns}"


def load(kind: type[Stored], path: Path) -> Stored | None:
    """None if the file is missing or damaged: what it held is then worked out afresh."""
    try:
        return decode(kind, decode(dict, json.loads(path.read_bytes())))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def store(value: Any, path: Path) -> None:
    write_atomically(path, json.dumps(encode(value, {}, "")).encode())
