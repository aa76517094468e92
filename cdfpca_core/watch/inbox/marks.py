"""What a project remembers of each file that it has read: the texts of its ``files_read``."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cdfpca_core.watch.inbox.listing import Incoming

# Marks outlive their files, since a folder that is away for a while comes back with all of them.
ABSENT_MARKS_KEPT = 10_000


@dataclass(frozen=True)
class Mark:
    """The file at ``place`` had ``stamp``, and its first ``length`` bytes were added.

    ``content`` is their digest, and ``last`` the time of their latest reading in microseconds.
    ``stamp`` is empty if the file had more, which is still to be read.
    """

    place: str
    stamp: str
    length: int
    content: str
    last: int

    @classmethod
    def of(cls, file: Incoming, data: bytes, last: int, *, whole: bool = True) -> "Mark":
        return cls(file.place, file.stamp if whole else "", len(data), _digest(data), last)

    def begins(self, data: bytes) -> bool:
        return len(data) >= self.length and _digest(data[: self.length]) == self.content

    def __str__(self) -> str:
        return f"{self.place}:{self.stamp}:{self.length}:{self.content}:{self.last}"


class Marks:
    """The marks of one project by place, oldest first."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._marks: dict[str, Mark] = {}
        self._older: dict[str, None] = {}
        for text in texts:
            try:
                place, stamp, length, content, last = text.split(":")
                self._marks[place] = Mark(place, stamp, int(length), content, int(last))
            except ValueError:
                self._older[text] = None

    def get(self, file: Incoming) -> Mark | None:
        return self._marks.get(file.place)

    def is_read(self, file: Incoming) -> bool:
        mark = self.get(file)
        return mark is not None and mark.stamp == file.stamp

    def has_older_mark(self, file: Incoming) -> bool:
        """Whether a release that went by size and time alone has read the file."""
        return file.older_mark in self._older

    def put(self, file: Incoming, mark: Mark) -> None:
        self._older.pop(file.older_mark, None)
        self._marks.pop(mark.place, None)
        self._marks[mark.place] = mark

    def texts(self, present: Sequence[Incoming]) -> tuple[str, ...]:
        places = {file.place for file in present}
        absent = [place for place in self._marks if place not in places]
        dropped = set(absent[:-ABSENT_MARKS_KEPT])
        return (*self._older, *(str(m) for m in self._marks.values() if m.place not in dropped))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
