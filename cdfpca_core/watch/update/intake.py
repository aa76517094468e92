"""A project's new files, added to it. One that is refused stays unread, and so is tried again."""

import datetime as dt
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from cdfpca_core.errors import InputError
from cdfpca_core.findings import Finding
from cdfpca_core.project.adding.additions import FILES_APART
from cdfpca_core.project.adding.unattended import add_unattended
from cdfpca_core.project.refusals import RefusedError
from cdfpca_core.project.work import Project
from cdfpca_core.reading import NoReadingsError, Source, read_table
from cdfpca_core.record import limits
from cdfpca_core.record.clock import EARLIEST, stamps
from cdfpca_core.record.table import Table
from cdfpca_core.watch.inbox import batches
from cdfpca_core.watch.inbox.batches import Content
from cdfpca_core.watch.inbox.listing import Incoming
from cdfpca_core.watch.inbox.marks import Mark, Marks
from cdfpca_core.watch.inbox.unfinished import SETTLED_SECONDS, may_become_readable, whole_lines
from cdfpca_core.watch.status.conditions import Condition

# Each addition copies the record. Files are added singly while that comes to about a second.
CELLS_COPIED = 50_000_000
# What is wrong with one file's header is wrong with all that share it.
_OF_THE_HEADER = {"unknown_columns", "column_renamed"}


class Intake:
    """Adds ``files`` to a project in `steps`, after each of which `project` may be saved."""

    def __init__(self, project: Project, files: Sequence[Incoming], today: dt.date) -> None:
        self._project, self._files, self._today = project, files, today
        self._marks = Marks(project.files_read)
        self._refusals: dict[str, list[str]] = {}
        self.findings: list[Finding] = []

    @property
    def project(self) -> Project:
        return replace(self._project, files_read=self._marks.texts(self._files))

    @property
    def complete(self) -> bool:
        return all(map(self._marks.is_read, self._files))

    @property
    def faults(self) -> list[Condition]:
        return [Condition("error", f"file {k}", _summed(t)) for k, t in self._refusals.items()]

    def steps(self) -> Iterator[None]:
        unread = [file for file in self._files if not self._marks.is_read(file)]
        singly = len(unread) <= min(FILES_APART, CELLS_COPIED / self._project.table.frame.size)
        alike: dict[bytes, list[Content]] = {}
        for content in self._changed(unread):
            header = None if singly or self._marks.get(content.file) else batches.header_of(content)
            if header is None:
                self._add_one(content)
                yield
                continue
            alike.setdefault(header, []).append(content)
            if len(alike[header]) == batches.MOST_FILES:
                yield from self._add_batch(alike.pop(header))
        for batch in alike.values():
            yield from self._add_batch(batch)

    def _changed(self, files: Sequence[Incoming]) -> Iterator[Content]:
        """Leaves out the files that were only touched, copied or restored."""
        for file in files:
            content = None
            with self._noting_refusal(file):
                content = _content(file)
            if content is None:
                continue
            mark = self._marks.get(file)
            if self._marks.has_older_mark(file):
                self._mark(content, int(stamps(self._project.table.frame)[-1]))
            elif mark and mark.length == len(content.lines) > 0 and mark.begins(content.lines):
                self._mark(content, mark.last)
            else:
                yield content

    def _add_batch(self, batch: Sequence[Content]) -> Iterator[None]:
        """As one file if nothing at all is amiss, else by halves, down to the file at fault."""
        if len(batch) == 1:
            self._add_one(batch[0])
            yield
        elif self._added_together(batch):
            yield
        else:
            yield from self._add_batch(batch[: len(batch) // 2])
            yield from self._add_batch(batch[len(batch) // 2 :])

    def _added_together(self, batch: Sequence[Content]) -> bool:
        name = f"{batch[0].file.name} and {len(batch) - 1:,} more"
        try:
            table = self._read(name, batches.joined(batch))
            # Within one file a repeated time is a second reading. Between files it is a conflict.
            if table.frame.index.has_duplicates:
                return False
            addition = add_unattended(self._project, table, self._today)
            _require_usable(addition.project)
        except RefusedError as error:
            if error.findings[0].code not in _OF_THE_HEADER:
                return False
            with self._noting_refusal(batch[0].file):
                raise
            return True
        except Exception:  # Each file is then tried alone, and the one at fault is named.
            return False
        if any(finding.code == "readings_replaced" for finding in addition.findings):
            return False
        self._project = addition.project
        self.findings += addition.findings
        for content in batch:
            self._mark(content, addition.last)
        return True

    def _add_one(self, content: Content) -> None:
        file, mark = content.file, self._marks.get(content.file)
        with self._noting_refusal(file):
            if (table := self._table(content)) is None:
                return
            grown_from = mark.last if mark and mark.begins(content.lines) else None
            addition = add_unattended(self._project, table, self._today, grown_from)
            _require_usable(addition.project)
            self._project = addition.project
            self.findings += addition.findings
            if addition.set_back:
                self._refusals.setdefault("clock_set_back", []).append(addition.set_back)
            else:
                self._mark(content, addition.last)

    def _table(self, content: Content) -> Table | None:
        """None if the file has no whole row yet."""
        try:
            # With no whole line, the reader is left to say what is wrong with the file.
            table = self._read(content.file.name, content.lines or content.data)
        except NoReadingsError:
            if content.settled:
                self._mark(content, None)
            return None
        except InputError:
            if content.settled or not may_become_readable(content.data):
                raise
            text = f"{content.file.name} seems to be still being written."
            self.findings.append(Finding("file_unfinished", text))
            return None
        return table if content.lines else None

    def _read(self, name: str, data: bytes) -> Table:
        return read_table([Source(name, data)], self._project.table.settled_options())

    def _mark(self, content: Content, last: int | None) -> None:
        whole = content.settled or content.lines == content.data
        mark = Mark.of(content.file, content.lines, EARLIEST if last is None else last, whole=whole)
        self._marks.put(content.file, mark)

    @contextmanager
    def _noting_refusal(self, file: Incoming) -> Iterator[None]:
        try:
            yield
        except RefusedError as error:
            key = f"{error.findings[0].code} {error.findings[0].column or ''}"
            remedy = f"Move the file away, or add it with 'cdfpca monitor' and {error.flags}."
            self._refusals.setdefault(key, []).append(f"{error.reason} {remedy}")
        except InputError as error:
            self._refusals.setdefault("unreadable", []).append(str(error))
        except Exception as error:  # One file that trips the reader must not keep the others out.
            text = f"cdfpca failed on {file.name} ({type(error).__name__})."
            self._refusals.setdefault("unreadable", []).append(text)


def _content(file: Incoming) -> Content | None:
    """None if the file has gone since it was listed."""
    limits.check_limit(file.size, limits.MAX_BYTES, f"bytes in {file.name}")
    try:
        data = file.path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{file.name} cannot be opened: {error.strerror}.") from None
    settled = abs(time.time() - file.modified) > SETTLED_SECONDS
    return Content(file, data, whole_lines(data, settled=settled), settled)


def _require_usable(project: Project) -> None:
    """Text among the numbers of a column in use would stop every later pass as well."""
    assert project.model is not None
    for name in (*(each.name for each in project.model.responses), *project.model.settings.inputs):
        project.table.resolve(name)


def _summed(texts: Sequence[str]) -> str:
    more = f" The same holds for {len(texts) - 1:,} more." if len(texts) > 1 else ""
    return texts[0] + more
