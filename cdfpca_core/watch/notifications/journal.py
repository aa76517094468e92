"""What has been told so far, as it is kept from one pass to the next."""

import datetime as dt
from dataclasses import dataclass

from cdfpca_core.watch.notifications.failing import Failing
from cdfpca_core.watch.notifications.messages import Message
from cdfpca_core.watch.status.conditions import SILENCE_DAYS, Condition

JOURNAL_FILE = ".watch.json"


@dataclass(frozen=True)
class Told:
    """An incident as it stood when it was last told. One that was never ``announced`` was no news,
    since it had a status or came before the project was watched. ``risen_to`` is the severity that
    it went on to reach in its first days."""

    key: str
    onset: dt.date
    raised: dt.date
    severity: float
    clear: bool
    ended: dt.date | None
    announced: bool
    risen_to: float = 0.0


@dataclass(frozen=True)
class Journal:
    """Of one project. ``told`` are the conditions of the last pass, and ``faults`` its errors.

    ``incidents`` and ``replacements`` are those that are no longer news. A journal of format 2 has
    no ``incidents``, but the chart's ``episodes`` and the changes announced, as ``awaited``.
    ``unreported`` holds from a new alarm until a pass has ended with its exit status.
    ``silence_days`` is kept here, so that the dashboard need not read the addresses' file.
    """

    told: tuple[Condition, ...] = ()
    faults: tuple[Condition, ...] = ()
    incidents: tuple[Told, ...] | None = None
    episodes: tuple[tuple[dt.date, dt.date], ...] = ()
    awaited: tuple[str, ...] = ()
    begun: bool = False
    waiting_since: dt.date | None = None
    unreported: bool = False
    outbox: tuple[Message, ...] = ()
    silence_days: float = SILENCE_DAYS
    replacements: tuple[str, ...] = ()
    replacements_told_on: dt.date | None = None


@dataclass(frozen=True)
class FolderJournal:
    """Of the whole folder. ``absent`` are the projects that were told to have gone."""

    absent: tuple[str, ...] = ()
    failing: tuple[Failing, ...] = ()
    outbox: tuple[Message, ...] = ()
