"""One project's update: add its new files, score it, and write its outputs."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.files import discard_drafts, locked
from cdfpca_core.findings import Finding
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.outputs import write_outputs
from cdfpca_core.watch.status.conditions import Condition
from cdfpca_core.watch.status.last_scored import blind_spots
from cdfpca_core.watch.status.stored import PROJECT_FILE, PROJECT_STATUS_FILE, store
from cdfpca_core.watch.status.summary import summarise
from cdfpca_core.watch.update.intake import Intake
from cdfpca_core.watch.update.job import Job, Outcome

# Long enough for any save; a run that hangs must not hold up the other projects.
LOCK_WAIT_SECONDS = 60
# A pass that is killed while it works through a backlog loses no more than this.
SAVE_EVERY_SECONDS = 10


def update_project(job: Job) -> Outcome:
    path = job.folder / PROJECT_FILE
    if not path.is_file():
        raise InputError(f"There is no {PROJECT_FILE}. Restore it, or make it with 'cdfpca run'.")
    with locked(path, LOCK_WAIT_SECONDS):
        discard_drafts(job.folder)
        stored = load_project(path)
        intake = Intake(stored.fitted().with_baselines(), job.files, job.today)
        _add_files(intake, path)
        project, findings, faults = intake.project, intake.findings, intake.faults
        result = project.result()
        blind = blind_spots(result, job.today, job.silence_days)
        refused = [Finding(fault.key.split()[1], fault.text) for fault in faults]
        failures = write_outputs(project, result, job.folder, [*findings, *refused, *blind])
        # A full disk must not cost the alarm. The files stay unread, so nothing is lost either.
        try:
            if not project.charts_like(stored) or project.files_read != stored.files_read:
                save_project(project, path)
        except InputError as error:
            failures.insert(0, str(error))
        status = replace(
            summarise(job.folder, project, result),
            files_read=job.listing if intake.complete else "",
            # A refusal is listed in summary.json, which is out of date once the file is gone.
            outputs_written=not (failures or faults),
        )
        try:
            store(status, job.folder / PROJECT_STATUS_FILE)
        except InputError as error:
            failures.append(str(error))
    faults += [Condition("error", "writing", failure) for failure in failures[:1]]
    remarks = tuple(dict.fromkeys(finding.text for finding in findings if finding.warning))
    return Outcome(status, tuple(faults), remarks, stored.table.frame.index[-1].date())


def _add_files(intake: Intake, path: Path) -> None:
    saved = time.monotonic()
    for step, _ in enumerate(intake.steps()):
        # A single long step is saved with the outputs, a moment later.
        if step and time.monotonic() - saved >= SAVE_EVERY_SECONDS:
            with suppress(InputError):  # The last save reports it.
                save_project(intake.project, path)
            saved = time.monotonic()
