"""One project's update: add its new files, score it, and write its outputs."""

import datetime as dt
import time
from collections.abc import Sequence
from dataclasses import replace

from cdfpca_core.errors import InputError
from cdfpca_core.files import discard_drafts, locked
from cdfpca_core.project.adding import Addition, add_readings
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.findings import DataFinding, RefusedError
from cdfpca_core.project.outputs import write_outputs
from cdfpca_core.project.work import Project
from cdfpca_core.reading import NoReadingsError, Source, read_table
from cdfpca_core.record import limits
from cdfpca_core.record.names import printable
from cdfpca_core.watch.inbox.listing import Incoming
from cdfpca_core.watch.inbox.unfinished import SETTLED_SECONDS, may_become_readable, whole_lines
from cdfpca_core.watch.status.conditions import Condition
from cdfpca_core.watch.status.last_scored import blind_spots
from cdfpca_core.watch.status.stored import PROJECT_FILE, PROJECT_STATUS_FILE, store
from cdfpca_core.watch.status.summary import summarise
from cdfpca_core.watch.update.job import Job, Outcome

# Long enough for any save; a run that hangs must not hold up the other projects.
LOCK_WAIT_SECONDS = 60


def update_project(job: Job) -> Outcome:
    path = job.folder / PROJECT_FILE
    if not path.is_file():
        raise InputError(f"There is no {PROJECT_FILE}. Restore it, or make it with 'cdfpca run'.")
    with locked(path, LOCK_WAIT_SECONDS):
        discard_drafts(job.folder)
        stored = load_project(path)
        project, findings, faults = _with_new_files(stored.fitted().with_baselines(), job)
        result = project.result()
        blind = blind_spots(result, job.today, job.silence_days)
        refused = [DataFinding(fault.key.split()[1], fault.text) for fault in faults]
        failures = write_outputs(project, result, job.folder, [*findings, *refused, *blind])
        # A full disk must not cost the alarm. The files stay unread, so nothing is lost either.
        try:
            if not project.charts_like(stored) or project.files_read != stored.files_read:
                save_project(project, path)
            # A refusal is listed in summary.json, which is out of date once the file is gone.
            status = summarise(
                job.folder, project, result, outputs_written=not (failures or faults)
            )
            store(status, job.folder / PROJECT_STATUS_FILE)
        except InputError as error:
            failures.insert(0, str(error))
            status = summarise(job.folder, project, result, outputs_written=False)
    faults += [Condition("error", "writing", failure) for failure in failures[:1]]
    remarks = tuple(dict.fromkeys(finding.text for finding in findings if finding.warning))
    return Outcome(status, tuple(faults), remarks, stored.table.frame.index[-1].date())


def _with_new_files(
    project: Project, job: Job
) -> tuple[Project, list[DataFinding], list[Condition]]:
    """A file that is refused, or not yet whole, is not marked as read, and so is tried again."""
    known = set(project.files_read)
    read = {file.mark for file in job.files} & known
    findings: list[DataFinding] = []
    refusals: dict[str, list[str]] = {}
    for file in (file for file in job.files if file.mark not in known):
        try:
            addition, whole = _add(project, file, job.today)
        except RefusedError as error:
            first = error.findings[0]
            refusals.setdefault(f"{first.code} {first.column or ''}", []).append(_remedied(error))
        except InputError as error:
            refusals.setdefault("unreadable", []).append(str(error))
        except Exception as error:  # One file that trips the reader must not keep the others out.
            text = f"cdfpca failed on {printable(file.path.name)} ({type(error).__name__})."
            refusals.setdefault("unreadable", []).append(text)
        else:
            project = addition.project
            findings += addition.findings
            read |= {file.mark} if whole else set()
    faults = [Condition("error", f"file {key}", _summed(texts)) for key, texts in refusals.items()]
    return replace(project, files_read=tuple(sorted(read))), findings, faults


def _add(project: Project, file: Incoming, today: dt.date) -> tuple[Addition, bool]:
    """The project with the file's readings, and whether those were all that it holds."""
    name, settled = printable(file.path.name), abs(time.time() - file.modified) > SETTLED_SECONDS
    data = _content(file, name)
    lines = whole_lines(data, settled=settled)
    nothing = Addition(project, ())
    try:
        # With no whole line, the reader is left to say what is wrong with the file.
        table = read_table([Source(name, lines or data)], project.table.settled_options())
    except NoReadingsError:
        return nothing, settled
    except InputError:
        if settled or not may_become_readable(data):
            raise
        waiting = DataFinding("file_unfinished", f"{name} seems to be still being written.")
        return Addition(project, (waiting,)), False
    if not lines:
        return nothing, False
    # A sensor's outage is no fault of the file. It is reported as silence if it lasts.
    addition = add_readings(project, table, accept=["column_empty"], today=today, revive=False)
    _require_usable(addition.project)
    return addition, settled or lines == data


def _content(file: Incoming, name: str) -> bytes:
    limits.check_limit(file.size, limits.MAX_BYTES, f"bytes in {name}")
    try:
        return file.path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise InputError(f"{name} cannot be opened: {error.strerror}.") from None


def _require_usable(project: Project) -> None:
    """Text among the numbers of a column in use would stop every later pass as well."""
    assert project.model is not None
    for name in (*(each.name for each in project.model.responses), *project.model.settings.inputs):
        project.table.resolve(name)


def _remedied(error: RefusedError) -> str:
    return f"{error.reason} Move the file away, or add it with 'cdfpca monitor' and {error.flags}."


def _summed(texts: Sequence[str]) -> str:
    more = f" The same holds for {len(texts) - 1:,} more." if len(texts) > 1 else ""
    return texts[0] + more
