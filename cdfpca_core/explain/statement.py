"""One finding about a chart, for programs and for people."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Statement:
    """``code`` is for programs and ``text`` for people; a ``warning`` calls for action."""

    code: str
    text: str
    warning: bool = True
