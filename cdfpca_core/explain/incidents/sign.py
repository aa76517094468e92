"""One source's finding, with what was known of it on the day it was raised."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass

from cdfpca_core.explain.incidents.incident import Incident


@dataclass(frozen=True)
class Sign:
    """``incident`` is refined as days come in. The rest is not, so it may decide what is raised.

    ``source`` is level, cycle or alarm. It seemed to begin on ``since`` in ``responses``,
    and stood until the day ``until``. ``move`` is how far it had moved the first one's level; of an
    alarm, how far the baseline already stood from Phase I's, if that is plain. ``creeping`` marks a
    level that was on the move, and ``borne_out`` is the day on which a change was first beyond
    chance. ``reach`` is how far a fault can have moved the level by a day.
    """

    incident: Incident
    source: str
    since: dt.date
    until: dt.date
    responses: tuple[str, ...]
    move: float = 0.0
    creeping: bool = False
    borne_out: dt.date | None = None
    reach: Callable[[dt.date], float] | None = None

    @property
    def date(self) -> dt.date:
        return self.incident.date

    def shares_a_response(self, other: "Sign") -> bool:
        return not set(self.responses).isdisjoint(other.responses)

    def explains(self, change: "Sign") -> bool:
        """Whether this fault of the daily cycle can have made that ``change`` of the level."""
        if not self.reach or change.date < self.since or change.since > self.until:
            return False
        return self.shares_a_response(change) and abs(change.move) <= self.reach(change.date)
