"""One pass over a folder of projects."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from cdfpca_core.errors import InputError
from cdfpca_core.files import locked
from cdfpca_core.watch.config import Config, load_config
from cdfpca_core.watch.inbox.listing import list_incoming
from cdfpca_core.watch.notifications import failing
from cdfpca_core.watch.notifications.delivery import Courier
from cdfpca_core.watch.notifications.heartbeat import call_heartbeat
from cdfpca_core.watch.notifications.journal import JOURNAL_FILE, FolderJournal, Journal
from cdfpca_core.watch.notifications.messages import KINDS, URGENT, Message
from cdfpca_core.watch.notifications.news import advance, begin
from cdfpca_core.watch.notifications.outbox import Outbox
from cdfpca_core.watch.notifications.wording import addressed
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

AnyJournal = TypeVar("AnyJournal", Journal, FolderJournal)


@dataclass
class Pass:
    """``blind`` is whether anything is silent, in error or undelivered, whatever its state."""

    root: Path
    today: dt.date
    config: Config
    say: Callable[[str], None]
    courier: Courier
    entries: list[Entry] = field(default_factory=list)
    outboxes: dict[str, Outbox] = field(default_factory=dict)
    newly_in_alarm: list[str] = field(default_factory=list)
    blind: bool = False

    @property
    def new_alarm(self) -> bool:
        return bool(self.newly_in_alarm)

    def warn(self, text: str) -> None:
        self.say(text)
        self.blind = True


def run_pass(root: Path, today: dt.date, say: Callable[[str], None]) -> Pass:
    """Update each project that has something new, notify, and write ``status.csv``."""
    names = project_names(root)
    with locked(root / STATUS_FILE):
        config, now = load_config(root), dt.datetime.combine(today, dt.datetime.now().time())
        this = Pass(root, today, config, say, Courier(root, config, now))
        for name, outcome in _outcomes(this, names):
            _conclude(this, name, outcome)
        for kind in KINDS[len(URGENT) :]:
            for outbox in this.outboxes.values():
                outbox.send([kind])
        _conclude_folder(this, names)
        if not this.entries:
            raise InputError(
                f"{root} holds no project. Make one with 'cdfpca run ... --out {root / 'NAME'}'."
            )
        _report(this)
        if config.heartbeat and (why := call_heartbeat(config.heartbeat)):
            this.warn(why)
        # Only now has the exit status told of them; a pass that is killed leaves that to the next.
        for name in this.newly_in_alarm:
            if journal := load(Journal, root / name / JOURNAL_FILE):
                with suppress(InputError):
                    store(replace(journal, unreported=False), root / name / JOURNAL_FILE)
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
    journal = load(Journal, job.folder / JOURNAL_FILE) or Journal()
    silent = silences(status.last_scored, job.today, job.silence_days)
    return (
        status.outputs_written
        and journal.incidents is not None
        and status.stamp == project_stamp(job.folder)
        and status.files_read == job.listing
        and {c.key for c in silent} == {c.key for c in journal.told if c.kind == "silent"}
    )


def _conclude(this: Pass, name: str, outcome: Outcome) -> None:
    """Work out a project's news, and send what is urgent."""
    folder, rules, status = this.root / name, this.config.rules(name), outcome.status
    journal = kept = load(Journal, folder / JOURNAL_FILE) or Journal()
    if status and journal.incidents is None:
        journal = begin(journal, status, outcome.known_until)
    found = conditions(status, outcome.faults, this.today, rules.silence_days)
    journal, messages = advance(journal, status, found, this.today)
    for text in (*outcome.remarks, *(m.body for m in messages if m.kind == "alarm")):
        if not any(text.startswith(condition.text) for condition in found):
            this.say(f"{name}: {text}")
    journal = replace(
        journal,
        faults=outcome.faults,
        silence_days=rules.silence_days,
        outbox=(
            *(replace(message, project=name) for message in journal.outbox),
            *(addressed(message, name, this.today) for message in messages),
        ),
    )
    this.outboxes[name] = _outbox(this, folder, journal, kept)
    this.outboxes[name].send(URGENT)
    entry = entry_of(name, status or load(ProjectStatus, folder / PROJECT_STATUS_FILE), found)
    words = [entry.message, *(m.body for m in messages if m.kind == "replaced")]
    this.entries.append(replace(entry, message=" ".join(words), series=None))
    this.newly_in_alarm += [name] * journal.unreported
    this.blind |= any(condition.state != "alarm" for condition in found)


def _outbox(this: Pass, folder: Path, journal: AnyJournal, kept: AnyJournal) -> Outbox:
    """``kept`` is what the folder holds at present."""

    def keep(outbox: tuple[Message, ...]) -> None:
        nonlocal kept
        if (changed := replace(journal, outbox=outbox)) != kept:
            store(changed, folder / JOURNAL_FILE)
            kept = changed

    return Outbox(folder, journal.outbox, this.courier, keep)


def _conclude_folder(this: Pass, names: list[str]) -> None:
    """Tell of projects that have gone and of addresses that fail, and enter what is undelivered."""
    kept = load(FolderJournal, this.root / JOURNAL_FILE) or FolderJournal()
    absent, notices = _absent(this, names, kept)
    this.entries += [Entry(name, "error", None, _GONE) for name in absent]
    this.blind |= bool(absent)
    # Nobody needs to hear that a folder had gone, once it is back.
    waiting = [m for m in kept.outbox if m.key != _GONE or m.project in absent]
    journal = replace(kept, absent=absent, outbox=(*waiting, *notices))
    first = _outbox(this, this.root, journal, kept)
    first.send(["error"])
    kept = load(FolderJournal, this.root / JOURNAL_FILE) or FolderJournal()
    now_failing, reports = failing.after_pass(kept.failing, this.courier, this.config)
    reports = [addressed(report, report.project, this.today) for report in reports]
    journal = replace(journal, failing=now_failing, outbox=(*first.waiting, *reports))
    second = _outbox(this, this.root, journal, kept)
    second.send(["failing"])
    for text in dict.fromkeys((*first.troubles, *second.troubles)):
        this.warn(text)
    journal = replace(journal, outbox=second.waiting)
    this.entries = [_with_deliveries(this, entry, journal) for entry in this.entries]


def _absent(
    this: Pass, names: list[str], journal: FolderJournal
) -> tuple[tuple[str, ...], list[Message]]:
    """A folder that has gone is listed until that is told, or while ``watch.toml`` names it."""
    earlier = read_messages(this.root / STATUS_FILE, names)
    told = {*journal.absent, *(name for name, message in earlier.items() if message == _GONE)}
    lost = {name for name, message in earlier.items() if message != _GONE}
    untold = {message.project for message in journal.outbox if message.key == _GONE}
    absent = sorted((lost | untold | this.config.projects.keys()) - set(names))
    notice = Message("error", "error: the folder is not there", _GONE, key=_GONE)
    return tuple(absent), [addressed(notice, n, this.today) for n in absent if n not in told]


def _with_deliveries(this: Pass, entry: Entry, journal: FolderJournal) -> Entry:
    outbox = this.outboxes.get(entry.name)
    waiting = [*journal.outbox, *(outbox.waiting if outbox else ())]
    troubles = outbox.troubles if outbox else []
    this.blind |= bool(troubles)
    if troubles and entry.state == "ok":
        this.say(f"{entry.name}: {' '.join(troubles)}")
    return replace(
        entry,
        message=" ".join([entry.message, *troubles]),
        undelivered=sum(message.project == entry.name for message in waiting),
        failing=failing.describe_failing(journal.failing, this.config.rules(entry.name).notify),
    )


def _report(this: Pass) -> None:
    this.entries.sort(key=lambda entry: (STATES.index(entry.state), entry.name))
    try:
        write_status(this.entries, this.root / STATUS_FILE)
    except InputError as error:
        this.warn(str(error))
    for entry in this.entries:
        if entry.state != "ok":
            new = " (new)" if entry.name in this.newly_in_alarm else ""
            this.say(f"{entry.name}: {entry.state}{new}. {entry.message}")
    states = [entry.state for entry in this.entries]
    this.say(", ".join(f"{states.count(state)} {state}" for state in STATES if state in states))
