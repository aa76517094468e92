"""Messages to the addresses in ``watch.toml``, through Apprise. An address is never shown."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cdfpca_core.errors import InputError
from cdfpca_core.watch.config import CONFIG_FILE, Config
from cdfpca_core.watch.notifications.journal import Message
from cdfpca_core.watch.status.stored import digest

# A server that is down would otherwise cost its time-out for each of a hundred projects.
FAILURES_PER_PASS = 3
_TYPES = {"alarm": "FAILURE", "level": "FAILURE", "recovery": "SUCCESS", "test": "INFO"}


class Courier:
    """Delivers the messages of one pass."""

    def __init__(self) -> None:
        self._failures: Counter[str] = Counter()

    def deliver(
        self, outbox: Sequence[Message], addresses: Sequence[str], faults: list[str]
    ) -> Iterator[tuple[Message, ...]]:
        """Yields what is left to send after each delivery, so that the caller can keep it.

        An address gets its messages in order: after a failure, which is entered in ``faults``,
        the rest wait.
        """
        left, marks = list(outbox), [_mark(address) for address in addresses]

        def unsent() -> tuple[Message, ...]:
            return tuple(message for message in left if not set(marks) <= set(message.reached))

        for number, (address, mark) in enumerate(zip(addresses, marks, strict=True), 1):
            for index, message in enumerate(left):
                if mark in message.reached:
                    continue
                if why := self._attempt(address, message):
                    faults.append(f"A message to address {number} waits for the next pass: {why}.")
                    break
                left[index] = replace(message, reached=(*message.reached, mark))
                yield unsent()
        yield unsent()

    def _attempt(self, address: str, message: Message) -> str:
        if self._failures[address] >= FAILURES_PER_PASS:
            return "it has failed several times in this one"
        why = _send(address, message)
        self._failures[address] = self._failures[address] + 1 if why else 0
        return why


def send_test(config: Config, say: Callable[[str], None]) -> bool:
    """Whether every address took the message."""
    places = {a: f"Address {n}" for n, a in enumerate(config.shared.notify, 1)}
    for name, rules in config.projects.items():
        for number, address in enumerate(rules.notify, 1):
            places.setdefault(address, f"Address {number} of {name}")
    if not places:
        raise InputError(f"{CONFIG_FILE} names no address. Add a line notify = ['mailto://...'].")
    message = Message("test", "cdfpca: test message", "Notifications reach this address.")
    failed = False
    for address, place in places.items():
        why = _send(address, message)
        say(f"{place}: {why or 'sent'}.")
        failed |= bool(why)
    return not failed


def _mark(address: str) -> str:
    # Too short to test guesses of a password against.
    return digest([address])[:6]


def _send(address: str, message: Message) -> str:
    """Why the message did not go; empty if it did."""
    # Apprise's log, and the errors of the libraries under it, quote hosts and tokens.
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        import apprise

        service = apprise.Apprise()
        if not service.add(address):
            return "Apprise does not understand the address"
        sent = service.notify(
            title=message.title,
            body=message.body,
            notify_type=getattr(apprise.NotifyType, _TYPES.get(message.kind, "WARNING")),
            body_format=apprise.NotifyFormat.TEXT,
        )
    except ImportError:
        return "Apprise is not installed (pip install apprise)"
    except Exception as error:
        return f"Apprise failed with {type(error).__name__}"
    finally:
        logging.disable(level)
    return "" if sent else "the service could not be reached, or refused it"
