"""One finding about the readings, the training or a chart, for programs and for people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Way:
    """One remedy: what a button says, the ``flag`` that does the same, and the settings to set."""

    label: str
    flag: str
    settings: dict[str, Any]


@dataclass(frozen=True)
class Finding:
    """``code`` is for programs and ``text`` for people; a ``warning`` calls for action.

    ``gist`` is one short clause that names the response, without a full stop or a capital of its
    own. One that has it may stand in the verdict as what could not be seen. ``column`` is
    the response or load concerned, and ``ways`` are remedies. Of findings with one code, that
    of the greatest ``weight`` speaks for the rest. `cautions.RANKS` orders the codes.
    """

    code: str
    text: str
    warning: bool = True
    column: str | None = None
    gist: str = ""
    ways: tuple[Way, ...] = ()
    weight: float = 0.0

    @property
    def with_flags(self) -> str:
        """The text and its remedies, for the command line."""
        remedies = [f"{way.label[0].lower()}{way.label[1:]} ({way.flag})" for way in self.ways]
        return f"{self.text} Remedy: {', or '.join(remedies)}." if remedies else self.text

    def to_json(self) -> dict[str, Any]:
        return {"code": self.code, "text": self.with_flags, "warning": self.warning}


def named(names: Sequence[str], most: int = 3, joint: str = "and") -> str:
    """``a, b and c``, or the first few and a count of the others."""
    *first, last = (
        names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} others"]
    )
    return f"{', '.join(first)} {joint} {last}" if first else last
