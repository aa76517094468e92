"""Every project of a folder at a glance, from the small files that a pass leaves."""

import datetime as dt
import os
from dataclasses import dataclass
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.watch.inbox.listing import INCOMING
from cdfpca_core.watch.notifications.journal import JOURNAL_FILE, Journal
from cdfpca_core.watch.status.conditions import STATES, Condition, conditions, joined, state_of
from cdfpca_core.watch.status.stored import (
    PROJECT_FILE,
    PROJECT_STATUS_FILE,
    Event,
    ProjectStatus,
    Series,
    latest_incident,
    load,
    project_stamp,
)

STATUS_FILE = "status.csv"


@dataclass(frozen=True)
class Entry:
    """One structure. It is ``stale`` if its project was saved after this was worked out.

    Only a pass knows how many messages are ``undelivered``, and which addresses are ``failing``.
    """

    name: str
    state: str
    last_day: dt.date | None
    message: str
    latest_incident: Event | None = None
    series: Series | None = None
    simulated: bool = False
    stale: bool = False
    conditions: tuple[Condition, ...] = ()
    undelivered: int = 0
    failing: str = ""


def project_names(root: Path) -> list[str]:
    """The folders that hold a project, or show that they should."""
    signs = (PROJECT_FILE, INCOMING, PROJECT_STATUS_FILE, "summary.json")
    try:
        folders = [f for f in root.iterdir() if not f.name.startswith(".") and os.path.isdir(f)]
    except OSError as error:
        raise InputError(f"{root} cannot be opened: {error.strerror}. Check the path.") from None
    return sorted(
        folder.name
        for folder in folders
        if any(os.path.lexists(folder / sign) for sign in signs)
        or (not os.access(folder, os.X_OK) and folder.name != "lost+found")
    )


def last_pass(root: Path) -> dt.datetime | None:
    """When the last pass ended, on this machine's clock."""
    try:
        return dt.datetime.fromtimestamp((root / STATUS_FILE).stat().st_mtime)
    except OSError:
        return None


def read_overview(root: Path, today: dt.date | None = None) -> list[Entry]:
    """Worst first. No project is opened."""
    entries = (read_entry(root, name, today) for name in project_names(root))
    return sorted(entries, key=lambda entry: STATES.index(entry.state))


def read_entry(root: Path, name: str, today: dt.date | None = None) -> Entry:
    status = load(ProjectStatus, root / name / PROJECT_STATUS_FILE)
    journal = load(Journal, root / name / JOURNAL_FILE) or Journal()
    found = conditions(status, journal.faults, today or dt.date.today(), journal.silence_days)
    if status is None and not found:
        found = [Condition("silent", "", "It has not been looked at yet.")]
    stale = project_stamp(root / name) not in ("", status and status.stamp)
    return entry_of(name, status, found, stale=stale)


def entry_of(
    name: str, status: ProjectStatus | None, found: list[Condition], *, stale: bool = False
) -> Entry:
    if status is None:
        return Entry(name, state_of(found), None, joined(found), stale=stale, conditions=(*found,))
    # What a project said before it became unreadable is no longer its state.
    broken = [condition for condition in found if condition.key == "project"]
    return Entry(
        name=name,
        state=state_of(broken or found),
        last_day=status.last_day,
        message=joined(broken + found) or status.verdict,
        latest_incident=latest_incident(status.incidents),
        series=status.series,
        simulated=status.simulated,
        stale=stale,
        conditions=tuple(dict.fromkeys(broken + found)),
    )
