"""A message's text, made fit for the service that carries it."""

import datetime as dt
import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from urllib.parse import urlencode

from cdfpca_core.record.names import printable
from cdfpca_core.watch.notifications.messages import Message

TITLE_LENGTH = 160
# Where a chat would see @channel, <!here>, <#room>, <https://…|words> or [words](https://…).
_MARKUP = re.compile(r"(?<=@)(?=\S)|(?<=<)(?=\S)|(?<=<!)|(?<=\])(?=\()")
_ZERO_WIDTH_SPACE = "\u200b"


def addressed(message: Message, name: str, today: dt.date) -> Message:
    """The structure comes first, since a telephone shows little more."""
    shown = printable(name)
    title = shortened(f"{shown}: {message.title}", " [cdfpca]", lambda t: len(t) <= TITLE_LENGTH)
    body = f"{shown}: {message.body}\n\nAs of {today}.".encode(errors="replace").decode()
    return replace(message, title=title, body=body, project=name)


def project_link(dashboard: str, name: str) -> str:
    query = urlencode({"project": name}, errors="replace")
    return f"{dashboard.rstrip('/')}/monitor?{query}" if dashboard and name else ""


def without_mentions(text: str) -> str:
    """The same to the eye, but no name of a project, column or file calls anyone or links."""
    return _MARKUP.sub(_ZERO_WIDTH_SPACE, text)


def shortened(text: str, ending: str, fits: Callable[[str], bool]) -> str:
    """As much of the start of ``text`` as ``fits``, and then ``ending`` if it leaves room."""
    if fits(text + ending):
        return text + ending
    ending = f" …{ending}" if fits(f"{text[: len(ending)]} …{ending}") else " …"
    too_long = bisect_left(range(len(text)), True, key=lambda n: not fits(text[:n] + ending))
    kept = text[: max(too_long - 1, 0)]
    # A number that is cut short is another number.
    return (kept.rpartition(" ")[0] or kept) + ending
