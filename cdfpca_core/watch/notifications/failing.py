"""Recipients that keep failing. They cannot be told so, and therefore the others are."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cdfpca_core.watch.config import CONFIG_FILE, Config
from cdfpca_core.watch.notifications.delivery import Courier
from cdfpca_core.watch.notifications.messages import Message
from cdfpca_core.watch.notifications.recipients import address_mark, described

# Passes in a row in which a recipient was tried and took nothing.
FAILING_PASSES = 3
REPORT_EVERY_DAYS = 7


@dataclass(frozen=True)
class Failing:
    """A recipient that has taken no message ``since`` that day, in so many ``passes``."""

    mark: str
    address_mark: str
    number: int
    since: dt.date
    passes: int = 0
    reported: dt.date | None = None


def after_pass(
    known: Sequence[Failing], courier: Courier, config: Config
) -> tuple[tuple[Failing, ...], list[Message]]:
    """Who is failing now, and the reports that are due."""
    today, every = courier.now.date(), (config.shared, *config.projects.values())
    configured = {address_mark(address) for rules in every for address in rules.notify}
    failing = {each.mark: each for each in known if each.address_mark in configured}
    reports = []
    for mark, failed in courier.failed.items():
        if mark in courier.reached:
            continue
        new = Failing(mark, failed.recipient.address_mark, failed.recipient.number, today)
        each = failing.get(mark, new)
        each = replace(each, passes=each.passes + 1)
        recent = each.reported and 0 <= (today - each.reported).days < REPORT_EVERY_DAYS
        if each.passes >= FAILING_PASSES and not recent:
            each = replace(each, reported=today)
            who = describe_failing([each], config.rules(failed.project).notify)
            body = (
                f"In {CONFIG_FILE}, {who} takes no messages: {failed.why}. Whoever relies on it "
                "is not being told. Mend it, and try it with 'cdfpca watch --test-message'."
            )
            title, key = "error: an address keeps failing", f"failing {mark}"
            reports.append(Message("failing", title, body, (mark,), key, project=failed.project))
        failing[mark] = each
    return tuple(each for each in failing.values() if each.mark not in courier.reached), reports


def describe_failing(failing: Sequence[Failing], addresses: Sequence[str]) -> str:
    """Those among a project's ``addresses`` that keep failing, by their numbers."""
    return "; ".join(
        f"{described(number, each.number)} (since {each.since})"
        for number, address in enumerate(addresses, 1)
        for each in failing
        if each.passes >= FAILING_PASSES and each.address_mark == address_mark(address)
    )
