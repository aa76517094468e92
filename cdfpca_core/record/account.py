"""The record of how each file was read and what became of every row."""

from dataclasses import dataclass, field, replace

import numpy as np

_RANGES_SHOWN = 8
_FILES_KEPT = 40
_NOTES_KEPT = 40


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def line_ranges(lines: np.ndarray) -> str:
    """``lines 4, 9–12``: the first few ranges, and the number of lines beyond them."""
    lines = np.unique(lines)
    ends = np.r_[np.flatnonzero(np.diff(lines) > 1), len(lines) - 1][:_RANGES_SHOWN]
    ranges = zip(lines[np.r_[0, ends[:-1] + 1]], lines[ends], strict=True)
    text = ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in ranges)
    if rest := len(lines) - 1 - ends[-1]:
        text += f" and {rest:,} more up to line {lines[-1]}"
    return f"line {text}" if len(lines) == 1 else f"lines {text}"


@dataclass(frozen=True)
class Guess:
    """One decision of the reader: the `ReadOptions` field that overrules it, and its value."""

    option: str
    value: str
    text: str


@dataclass(frozen=True)
class RowGroup:
    """Rows with one ``outcome``, "merged" or "left out", for one ``reason``."""

    outcome: str
    reason: str
    count: int
    lines: str


@dataclass(frozen=True)
class FileAccount:
    """``rows`` counts every line of the file: those ``used`` and those in ``groups``.

    ``doubts`` say where the file was read, but perhaps not as it was meant.
    """

    name: str
    form: str
    rows: int
    used: int
    guesses: tuple[Guess, ...] = ()
    groups: tuple[RowGroup, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Account:
    """The files of a table, and ``notes`` on joining them. Old files are only counted."""

    files: tuple[FileAccount, ...] = ()
    notes: tuple[str, ...] = ()
    earlier_files: int = 0

    def followed_by(self, new: "Account", notes: list[str]) -> "Account":
        """Both accounts in one, which stays short however often files are added."""
        files = (*(file for file in self.files if file not in new.files), *new.files)
        dropped = max(0, len(files) - max(_FILES_KEPT, len(new.files)))
        return Account(
            files[dropped:],
            tuple(dict.fromkeys((*self.notes, *new.notes, *notes)))[-_NOTES_KEPT:],
            self.earlier_files + new.earlier_files + dropped,
        )

    @property
    def doubts(self) -> list[str]:
        """Each doubt once, after the name of the last file that raised it."""
        files = {doubt: file.name for file in self.files for doubt in file.doubts}
        return [f"{name}: {doubt}" for doubt, name in files.items()]

    def with_notes(self, *notes: str) -> "Account":
        return replace(self, notes=(*self.notes, *notes))


@dataclass
class Ledger:
    """Collects a `FileAccount` while its file is read."""

    name: str
    form: str = ""
    guesses: dict[str, Guess] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    lines: dict[tuple[str, str], list[np.ndarray]] = field(default_factory=dict)

    def guess(self, option: str, value: object, text: str = "") -> None:
        self.guesses[option] = Guess(option, str(value), text or str(value))

    def leave_out(self, lines: np.ndarray, reason: str) -> None:
        self._record(lines, "left out", reason)

    def merge(self, lines: np.ndarray, reason: str) -> None:
        self._record(lines, "merged", reason)

    def note(self, lines: np.ndarray, text: str) -> None:
        if len(lines):
            self.notes.append(f"{text} ({line_ranges(lines)}).")

    def close(self, used: int) -> FileAccount:
        groups = tuple(
            RowGroup(outcome, reason, sum(map(len, parts)), line_ranges(np.concatenate(parts)))
            for (outcome, reason), parts in self.lines.items()
        )
        rows = used + sum(group.count for group in groups)
        guesses = tuple(self.guesses.values())
        notes, doubts = tuple(self.notes), tuple(dict.fromkeys(self.doubts))
        return FileAccount(self.name, self.form, rows, used, guesses, groups, notes, doubts)

    def _record(self, lines: np.ndarray, outcome: str, reason: str) -> None:
        if len(lines):
            self.lines.setdefault((outcome, reason), []).append(lines)
