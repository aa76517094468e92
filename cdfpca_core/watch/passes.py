"""One pass over a folder of projects."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.files import locked
from cdfpca_core.watch.config import Config, Rules, load_config
from cdfpca_core.watch.inbox.listing import list_incoming
from cdfpca_core.watch.notifications.delivery import Courier
from cdfpca_core.watch.notifications.journal import JOURNAL_FILE, Journal, Message, advance, begin
from cdfpca_core.watch.overview import STATUS_FILE, Entry, entry_of, project_names
from cdfpca_core.watch.status.conditions import STATES, Condition, conditions, silences
from cdfpca_core.watch.status.stored import (
    PROJECT_STATUS_FILE,
    ProjectStatus,
    load,
    project_stamp,
    store,
)
from cdfpca_core.watch.status_table import read_messages, write_status
from cdfpca_core.watch.update.job import Job, Outcome
from cdfpca_core.watch.update.workers import run_jobs

_GONE = "The project's folder is not there."


@dataclass
class Pass:
    """``blind`` is whether anything is silent, in error or undelivered, whatever its state."""

    root: Path
    today: dt.date
    config: Config
    say: Callable[[str], None]
    courier: Courier = field(default_factory=Courier)
    entries: list[Entry] = field(default_factory=list)
    newly_in_alarm: list[str] = field(default_factory=list)
    blind: bool = False

    @property
    def new_alarm(self) -> bool:
        return bool(self.newly_in_alarm)


def run_pass(root: Path, today: dt.date, say: Callable[[str], None]) -> Pass:
    """Update each project that has something new, notify, and write ``status.csv``."""
    names = project_names(root)
    with locked(root / STATUS_FILE):
        this = Pass(root, today, load_config(root), say)
        for name, outcome in _outcomes(this, names):
            _conclude(this, name, outcome)
        _note_absent(this, names)
        if not this.entries:
            raise InputError(
                f"{root} holds no project. Make one with 'cdfpca run ... --out {root / 'NAME'}'."
            )
        _report(this)
        # Only now has the exit status told of them; a pass that is killed leaves that to the next.
        for name in this.newly_in_alarm:
            if journal := load(Journal, root / name / JOURNAL_FILE):
                _keep(replace(journal, unreported=False), root / name, [])
    return this


def _outcomes(this: Pass, names: list[str]) -> Iterator[tuple[str, Outcome]]:
    """A project is opened only if it or its files have changed."""
    due: list[tuple[Job, list[Condition]]] = []
    for name in names:
        folder, rules = this.root / name, this.config.rules(name)
        files, faults = list_incoming(folder, rules)
        status = load(ProjectStatus, folder / PROJECT_STATUS_FILE)
        job = Job(folder, tuple(files), this.today, rules.silence_days)
        if status and _is_current(status, job):
            yield name, Outcome(status, tuple(faults))
        else:
            due.append((job, faults))
    for (job, faults), outcome in zip(due, run_jobs([job for job, _ in due]), strict=True):
        yield job.folder.name, replace(outcome, faults=(*outcome.faults, *faults))


def _is_current(status: ProjectStatus, job: Job) -> bool:
    """Silence counts as a change on the day that it begins, so that summary.json lists it."""
    told = (load(Journal, job.folder / JOURNAL_FILE) or Journal()).told
    silent = silences(status.last_scored, job.today, job.silence_days)
    return (
        status.outputs_written
        and status.stamp == project_stamp(job.folder)
        and status.files_read == job.listing
        and {c.key for c in silent} == {c.key for c in told if c.kind == "silent"}
    )


def _conclude(this: Pass, name: str, outcome: Outcome) -> None:
    folder, rules, status = this.root / name, this.config.rules(name), outcome.status
    journal = kept = load(Journal, folder / JOURNAL_FILE) or Journal()
    if status and not journal.begun:
        journal = begin(journal, status, outcome.known_until)
    found = conditions(status, outcome.faults, this.today, rules.silence_days)
    journal, messages = advance(journal, status, found, this.today)
    for text in (*outcome.remarks, *(m.body for m in messages if m.kind == "alarm")):
        if all(text != condition.text for condition in found):
            this.say(f"{name}: {text}")
    outbox = (*journal.outbox, *(_addressed(this, name, message) for message in messages))
    journal = replace(journal, faults=outcome.faults, silence_days=rules.silence_days)
    troubles = _post(this, folder, rules, replace(journal, outbox=outbox), kept)
    entry = entry_of(name, status or load(ProjectStatus, folder / PROJECT_STATUS_FILE), found)
    this.entries.append(replace(entry, message=" ".join([entry.message, *troubles]), series=None))
    this.newly_in_alarm += [name] * journal.unreported
    this.blind |= bool(troubles) or any(condition.state != "alarm" for condition in found)
    if troubles and entry.state == "ok":
        this.say(f"{name}: {' '.join(troubles)}")


def _addressed(this: Pass, name: str, message: Message) -> Message:
    name = name.encode(errors="replace").decode()
    body = f"{message.body}\n\n{name}, as of {this.today}."
    return Message(message.kind, f"cdfpca: {name}: {message.title}", body)


def _post(this: Pass, folder: Path, rules: Rules, journal: Journal, kept: Journal) -> list[str]:
    """Keep the journal before any message goes and after each, so a kill loses none."""
    troubles: list[str] = []
    if journal != kept and rules.notify:
        kept = _keep(journal, folder, troubles)
    for outbox in this.courier.deliver(journal.outbox, rules.notify, troubles):
        if (journal := replace(journal, outbox=outbox)) != kept:
            kept = _keep(journal, folder, troubles)
    return list(dict.fromkeys(troubles))


def _keep(journal: Journal, folder: Path, troubles: list[str]) -> Journal:
    try:
        store(journal, folder / JOURNAL_FILE)
    except InputError as error:
        troubles.append(str(error))
    return journal


def _note_absent(this: Pass, names: list[str]) -> None:
    """A folder that has gone is reported once, or for as long as ``watch.toml`` names it."""
    earlier = read_messages(this.root / STATUS_FILE, names)
    lost = {name for name, message in earlier.items() if message != _GONE}
    for name in sorted((lost | this.config.projects.keys()) - set(names)):
        this.entries.append(Entry(name, "error", None, _GONE))
        this.blind = True
        if earlier.get(name) != _GONE:
            message = _addressed(this, name, Message("error", "error", _GONE))
            list(this.courier.deliver([message], this.config.rules(name).notify, []))


def _report(this: Pass) -> None:
    this.entries.sort(key=lambda entry: (STATES.index(entry.state), entry.name))
    try:
        write_status(this.entries, this.root / STATUS_FILE)
    except InputError as error:
        this.say(str(error))
        this.blind = True
    for entry in this.entries:
        if entry.state != "ok":
            new = " (new)" if entry.name in this.newly_in_alarm else ""
            this.say(f"{entry.name}: {entry.state}{new}. {entry.message}")
    states = [entry.state for entry in this.entries]
    this.say(", ".join(f"{states.count(state)} {state}" for state in STATES if state in states))
