"""A message, as it is kept until every recipient has it."""

import datetime as dt
from dataclasses import dataclass

# Gravest first, which is the order of sending.
KINDS = (
    *("provisional", "level", "alarm"),
    *("error", "failing", "silent", "replaced", "reminder", "recovery", "test"),
)
# These are about the structure, and go before the next project is looked at.
URGENT = KINDS[:3]


@dataclass(frozen=True)
class Plot:
    """A response's corrected series around ``date``, to be drawn when a mail goes."""

    response: str
    unit: str
    date: dt.date


@dataclass(frozen=True)
class Retry:
    """How often a message has failed at one recipient, and when it is ``due`` again (ISO)."""

    recipient: str
    failures: int
    due: str


@dataclass(frozen=True)
class Message:
    """``reached`` marks the recipients that have it or were given up, so that a failure at one
    does not repeat it at the others.

    ``key`` is the same whenever the same news is worked out again. A recovery ``ends`` a kind of
    message, ``about`` the incident of that key if any. ``project`` decides who gets it.
    """

    kind: str
    title: str
    body: str
    reached: tuple[str, ...] = ()
    key: str = ""
    ends: str = ""
    project: str = ""
    plot: Plot | None = None
    retries: tuple[Retry, ...] = ()
    about: str = ""

    @property
    def rank(self) -> int:
        return KINDS.index(self.kind) if self.kind in KINDS else 0
