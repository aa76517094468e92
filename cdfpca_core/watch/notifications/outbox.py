"""Messages that wait. Each is tried at each recipient by itself, the gravest first."""

import datetime as dt
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.watch.notifications.delivery import Courier
from cdfpca_core.watch.notifications.messages import KINDS, Message, Retry
from cdfpca_core.watch.notifications.receipts import Receipts
from cdfpca_core.watch.notifications.recipients import Failure, Recipient

# Most faults pass in a moment, so the first attempts follow on the very next passes.
PROMPT_ATTEMPTS = 3
# The wait then doubles, up to a little less than the time between daily passes.
FIRST_WAIT, LONGEST_WAIT = dt.timedelta(minutes=15), dt.timedelta(hours=20)
# Four days of frequent passes, which is a long weekend. The weekly reminder follows.
MOST_ATTEMPTS = 14


class Outbox:
    """``keep`` stores the messages that are left, or raises `InputError`.

    They are kept before any goes and after each, so that a kill loses none.
    """

    def __init__(
        self,
        folder: Path,
        messages: Sequence[Message],
        courier: Courier,
        keep: Callable[[tuple[Message, ...]], None],
    ) -> None:
        self._courier, self._store, self._receipts = courier, keep, Receipts(folder)
        self._messages = [self._with_receipts(message) for message in _current(messages)]
        self._troubles: list[str] = []
        # Whoever gets a new message gets the waiting ones with it, so that they arrive in order.
        self._called_anyway = {
            recipient.mark
            for message in self._messages
            for recipient in self._lacking(message).values()
            if all(retry.recipient != recipient.mark for retry in message.retries)
        }
        self._keep()

    @property
    def waiting(self) -> tuple[Message, ...]:
        return tuple(message for message in self._messages if self._lacking(message))

    @property
    def troubles(self) -> list[str]:
        """What could not be kept or was given up in this pass, and who is still waited for."""
        texts = list(self._troubles)
        for message in self.waiting:
            for name, recipient in self._lacking(message).items():
                failed = self._courier.failed.get(recipient.mark)
                why = f": {failed.why}" if failed else ""
                texts.append(f"A message to {name} waits for a later pass{why}.")
        return list(dict.fromkeys(texts))

    def send(self, kinds: Collection[str] = KINDS) -> None:
        """Try the messages of these ``kinds``. Call it once for each kind."""
        for index, message in sorted(enumerate(self._messages), key=lambda pair: pair[1].rank):
            if KINDS[message.rank] not in kinds:
                continue
            # Those who failed before come last, so that nobody else waits for their time-out.
            failing = {*self._courier.failed, *(retry.recipient for retry in message.retries)}
            lacking = sorted(self._lacking(message).items(), key=lambda e: e[1].mark in failing)
            for name, recipient in lacking:
                if self._is_due(message, recipient):
                    self._try(index, name, recipient)

    def _try(self, index: int, name: str, recipient: Recipient) -> None:
        message, mark = self._messages[index], recipient.mark
        failure = self._courier.send(message, recipient)
        others = tuple(retry for retry in message.retries if retry.recipient != mark)
        failures = 1 + sum(retry.failures for retry in message.retries if retry.recipient == mark)
        if failure and not _gives_up(failure, failures):
            due = (self._courier.now + _wait(failures)).isoformat()
            self._messages[index] = replace(message, retries=(*others, Retry(mark, failures, due)))
        else:
            reached = (*message.reached, mark)
            self._messages[index] = replace(message, reached=reached, retries=others)
            if failure:
                self._troubles.append(f"A message to {name} was given up: {failure.why}.")
        if not self._keep() and (not failure or failure.unconfirmed):
            self._receipts.add(message, mark)

    def _is_due(self, message: Message, recipient: Recipient) -> bool:
        courier, mark = self._courier, recipient.mark
        dues = (dt.datetime.fromisoformat(r.due) for r in message.retries if r.recipient == mark)
        # A wait longer than any that is ever set means that this machine's clock was put back.
        waits = any(dt.timedelta(0) < due - courier.now <= LONGEST_WAIT for due in dues)
        early = mark in courier.reached or mark in self._called_anyway
        return courier.has_time_for(recipient) and (early or not waits)

    def _lacking(self, message: Message) -> dict[str, Recipient]:
        """Earlier releases marked a whole address as reached."""
        return {
            name: recipient
            for name, recipient in self._courier.recipients(message.project).items()
            if not {recipient.mark, recipient.address_mark} & set(message.reached)
        }

    def _with_receipts(self, message: Message) -> Message:
        marks = (recipient.mark for recipient in self._lacking(message).values())
        sent = (mark for mark in marks if self._receipts.has(message, mark))
        return replace(message, reached=(*message.reached, *sent))

    def _keep(self) -> bool:
        try:
            self._store(self.waiting)
        except InputError as error:
            self._troubles.append(str(error))
            return False
        self._receipts.clear()
        return True


def _current(messages: Sequence[Message]) -> list[Message]:
    """Without recoveries that later news has overtaken: sent last, they would read as the truth."""
    return [
        message
        for index, message in enumerate(messages)
        if (message.ends, message.about) not in {(m.kind, m.about) for m in messages[index + 1 :]}
    ]


def _gives_up(failure: Failure, failures: int) -> bool:
    """A message that may have arrived is repeated once, and no more."""
    return failures >= (2 if failure.unconfirmed else MOST_ATTEMPTS)


def _wait(failures: int) -> dt.timedelta:
    if failures < PROMPT_ATTEMPTS:
        return dt.timedelta(0)
    return min(FIRST_WAIT * (1 << failures - PROMPT_ATTEMPTS), LONGEST_WAIT)
