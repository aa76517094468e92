"""One pass's attempts to deliver, and what they show about each recipient."""

import datetime as dt
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.watch.config import CONFIG_FILE, Config
from cdfpca_core.watch.notifications.messages import Message
from cdfpca_core.watch.notifications.plot import picture_of
from cdfpca_core.watch.notifications.recipients import (
    Failure,
    Picture,
    Recipient,
    described,
    recipients_of,
)
from cdfpca_core.watch.notifications.wording import project_link

# A server that never answers would otherwise cost its time-out for each of a hundred projects.
SECONDS_LOST_PER_PASS = 90


@dataclass(frozen=True)
class Failed:
    recipient: Recipient
    project: str
    why: str


class Courier:
    """``reached`` and ``failed`` say, by their marks, which recipients did what in this pass."""

    def __init__(self, root: Path, config: Config, now: dt.datetime) -> None:
        self._root, self._config, self.now = root, config, now
        self._recipients: dict[str, list[Recipient]] = {}
        self._seconds_lost: Counter[str] = Counter()
        self.reached: set[str] = set()
        self.failed: dict[str, Failed] = {}

    def recipients(self, project: str) -> dict[str, Recipient]:
        """Each of a project's recipients once, under the words that name it in a message."""
        found: dict[str, tuple[str, Recipient]] = {}
        for number, address in enumerate(self._config.rules(project).notify, 1):
            if address not in self._recipients:
                self._recipients[address] = recipients_of(address)
            for each in self._recipients[address]:
                found.setdefault(each.mark, (described(number, each.number), each))
        return dict(found.values())

    def has_time_for(self, recipient: Recipient) -> bool:
        return self._seconds_lost[recipient.mark] < SECONDS_LOST_PER_PASS

    def send(self, message: Message, recipient: Recipient) -> Failure | None:
        started = time.monotonic()
        link = project_link(self._config.dashboard, message.project)
        failure = recipient.send(message, link, partial(self._picture, message))
        if failure:
            self._seconds_lost[recipient.mark] += round(time.monotonic() - started)
            self.failed.setdefault(recipient.mark, Failed(recipient, message.project, failure.why))
        else:
            self.reached.add(recipient.mark)
        return failure

    def _picture(self, message: Message) -> Picture | None:
        if message.plot is None:
            return None
        try:
            return picture_of(message.plot, self._root / message.project)
        except (ArithmeticError, ValueError):  # Values that cannot be drawn must not cost the mail.
            return None


def send_test(config: Config, say: Callable[[str], None]) -> bool:
    """Whether every recipient took the message."""
    places = {address: (n, "") for n, address in enumerate(config.shared.notify, 1)}
    for name, rules in config.projects.items():
        for number, address in enumerate(rules.notify, 1):
            places.setdefault(address, (number, f" of {name}"))
    if not places:
        raise InputError(f"{CONFIG_FILE} names no address. Add a line notify = ['mailto://...'].")
    message = Message("test", "cdfpca: test message", "Notifications reach this address.")
    failed = False
    for address, (number, owner) in places.items():
        for recipient in recipients_of(address):
            failure = recipient.send(message, config.dashboard)
            place = described(number, recipient.number).capitalize()
            say(f"{place}{owner}: {failure.why if failure else 'sent'}.")
            failed |= bool(failure)
    return not failed
