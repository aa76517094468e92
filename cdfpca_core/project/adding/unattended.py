"""Adding a file that nobody has looked at, and that may have been read before.

A logger's file repeats what it held last time. Those readings are no evidence that its new ones
are right, and the ones that an engineer has taken out must stay out.
"""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Mask
from cdfpca_core.findings import Finding
from cdfpca_core.project.adding.additions import arriving, vetted_and_merged
from cdfpca_core.project.revisions import found_in, within_span, without_cells
from cdfpca_core.project.work import Project
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import DAY, MINUTE, stamps
from cdfpca_core.record.names import listing
from cdfpca_core.record.table import Table

# Marks a revision that replaced readings with nobody there to see it.
REPLACED_UNATTENDED = "replaced_unattended"
# A clock goes back this far at the end of summer time, and less when it is put right.
CLOCK_SLACK = 60 * MINUTE
# Neighbours this many usual intervals apart leave room for a reading that was collected late.
GAP_INTERVALS = 1.5


@dataclass(frozen=True)
class UnattendedAddition:
    """``last`` is the time of the file's latest reading. ``set_back`` says why rows were left out,
    if any were."""

    project: Project
    findings: tuple[Finding, ...]
    last: int | None
    set_back: str


def add_unattended(
    project: Project, table: Table, today: dt.date, grown_from: int | None = None
) -> UnattendedAddition:
    """``grown_from`` is the file's ``last`` when it was read before, if lines were only appended.

    Raises `RefusedError` as `add_readings` does, but readings that the project holds already do
    not count as agreement.
    """
    table, arrival = arriving(project, table)
    frame, record = arrival.new.frame, project.table.frame
    times, stored = stamps(frame), found_in(frame, record)
    left_out = _taken_out(frame, project) & ~stored
    new = frame.notna().to_numpy(dtype=bool) & ~stored & ~left_out
    set_back = ""
    if grown_from is not None:
        early = new & (times < grown_from - CLOCK_SLACK)[:, None]
        if (rows := _amid_readings(frame, early, record)).any():
            set_back = _set_back(frame.index[rows], table)
            left_out |= new & rows[:, None]
        new &= ~left_out & (times > grown_from)[:, None]
    if left_out.any():
        table = replace(arrival.new, frame=without_cells(frame, left_out))
        arrival = replace(arrival, new=table)
    arrival = replace(arrival, judged=frame.where(new)[new.any(axis=1)])
    # A sensor's outage is no fault of the file. It is reported as silence if it lasts.
    addition = vetted_and_merged(project, table, arrival, ["column_empty"], today)
    last = int(times[-1]) if len(times) else None
    return UnattendedAddition(_marked(project, addition.project), addition.findings, last, set_back)


def _taken_out(frame: pd.DataFrame, project: Project) -> Mask:
    """The readings that were once replaced, removed or undone."""
    gone = np.zeros(frame.shape, bool)
    for revision in (*project.revisions, *project.withdrawn):
        if revision.displaced and revision.spans(stamps(frame)).any():
            gone |= found_in(frame, revision.earlier)
    return gone


def _amid_readings(frame: pd.DataFrame, cells: Mask, record: pd.DataFrame) -> Mask:
    """The rows with one of ``cells`` at a time for which the record lacks nothing."""
    amid = np.zeros(len(frame), bool)
    for position, name in enumerate(frame.columns):
        own = cells[:, position]
        if name not in record or not own.any():
            continue
        times = stamps(frame)[own]
        around = within_span(record, np.r_[times[0] - 30 * DAY, times[-1] + 30 * DAY])
        known = stamps(around)[around[name].notna()]
        if len(known) < 2:
            continue
        after = np.searchsorted(known, times).clip(1, len(known) - 1)
        start, end = known[after - 1], known[after]
        no_gap = end - start < GAP_INTERVALS * np.median(np.diff(known))
        amid[own] |= (start == times) | (end == times) | (no_gap & (start < times) & (times < end))
    return amid


def _set_back(times: pd.DatetimeIndex, table: Table) -> str:
    return (
        f"{listing([file.name for file in table.account.files], 1)} has grown by "
        f"{counted(len(times), 'row')} dated {times[0]:%Y-%m-%d %H:%M} to "
        f"{times[-1]:%Y-%m-%d %H:%M}, for which the project has other readings. They were left "
        "out: the logger's clock seems to have been set back. Check it, and delete those lines, "
        "move the file away, or add it with 'cdfpca monitor' and --replace."
    )


def _marked(before: Project, after: Project) -> Project:
    if after.revisions is before.revisions or not after.revisions[-1].replaced:
        return after
    *earlier, revision = after.revisions
    text = f"{listing(revision.files, 3)} replaced readings with nobody there to see it."
    findings = (*revision.findings, Finding(REPLACED_UNATTENDED, text, warning=False))
    return replace(after, revisions=(*earlier, replace(revision, findings=findings)))
