"""Written dates, and the order of day and month that a whole column shows."""

import re
import unicodedata
from datetime import date

import numpy as np

from cdfpca_core.errors import AmbiguousInputError
from cdfpca_core.record.options import DATE_ORDERS

EPOCH = date(1970, 1, 1).toordinal()

# English, German, French, Dutch, Spanish and Italian. Any start of three letters or more counts.
_MONTH_NAMES = (
    "january januar jänner janvier januari enero gennaio",
    "february februar février fevrier februari febrero febbraio",
    "march märz mrz mars maart mrt marzo",
    "april avril abril aprile",
    "may mai mei mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout augustus agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|^(?:mo|di|mi|do|fr|sa|so)\b"
    r"|(?<=\d)(?:st|nd|rd|th)\b|\b(?:at|de|of|um)\b|(?<=\d)t\s*$"
)
_PART = r"([0-9]{1,4}|[^\W\d_]{3,10})"
_GAP = r"(?:[ ./,_年月년월-]{1,3}|(?<=\D)(?=\d)|(?<=\d)(?=\D))"
_DATE = re.compile(rf"[ ,.]*{_PART}{_GAP}{_PART}{_GAP}{_PART}[ ,._:日일-]*")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[ _-]*")


def date_readings(text: str) -> tuple[int, int, int]:
    """The date's ordinal if read day first, month first and year first; 0 where impossible."""
    text = _FILLER.sub("", unicodedata.normalize("NFKC", text[:64]).casefold())
    match = _COMPACT.fullmatch(text) or _DATE.fullmatch(" ".join(text.split()))
    if not match:
        return 0, 0, 0
    a, b, c = match.groups()
    if not a.isdigit():
        return (_ordinal(c, a, b),) * 3
    if len(a) == 4 or "年" in text or "년" in text:
        return (_ordinal(a, b, c),) * 3
    day_first = _ordinal(c, b, a)
    if not b.isdigit():
        return day_first, day_first, day_first if len(c) == 4 else _ordinal(a, b, c)
    return day_first, _ordinal(c, a, b), _ordinal(a, b, c)


def _ordinal(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return 0
    try:
        number = int(year)
        if len(year) == 2:
            number += 1900 if number >= 69 else 2000
        found = date(number, _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return 0
    # Beyond these years lie only placeholders, such as 0001-01-01 and 9999-12-31.
    return found.toordinal() if 1700 <= number <= 2250 else 0


def choose_order(
    texts: list[str], readings: np.ndarray, rows: np.ndarray, within_day: bool
) -> str | None:
    """The order that the column shows, or None if every order reads it alike.

    ``readings`` is `date_readings` of each of the distinct ``texts`` (shape (n, 3)) and ``rows``
    counts their rows. ``within_day`` says whether the times of day vary.
    """
    open_ = (readings != readings[:, :1]).any(axis=1) & (rows > 0)
    if not open_.any():
        return None
    readable = rows[open_] @ (readings[open_] > 0)
    orders = list(DATE_ORDERS)
    # A single mistyped date must not overrule the regularity of all the others.
    rivals: dict[str, np.ndarray] = {}
    for k in np.flatnonzero(readable >= 0.95 * readable.max()):
        if not any(np.array_equal(readings[:, k], seen) for seen in rivals.values()):
            rivals[orders[k]] = readings[:, k]
    costs = {order: irregularity(days[rows > 0]) for order, days in rivals.items()}
    least = min(costs.values())
    # With one reading a day, 01/01, 01/02, 01/03 is as regular by the month as by the day.
    if within_day or np.count_nonzero(open_) > 12:
        rivals = {o: d for o, d in rivals.items() if costs[o] < max(least + 3, 1.5 * least)}
    most = max(readable[orders.index(order)] for order in rivals)
    rivals = {o: d for o, d in rivals.items() if readable[orders.index(o)] == most}
    if len(rivals) == 1:
        return next(iter(rivals))
    days = np.array(list(rivals.values()))
    example = int(np.argmax((days != days[0]).any(axis=0) * (1 + (days > 0).all(axis=0))))
    text = texts[example].strip()
    if "dmy" in rivals and re.fullmatch(r"\d+\. ?\d+\. ?\d{4}|\d+-[^\W\d]+-\d+", text):
        return "dmy"  # Nobody writes 03.04.2024 or 03-Apr-24 in another order.
    choices = {
        order: f"{DATE_ORDERS[order]}: {text} is "
        + (f"{date.fromordinal(int(d[example])):%d %B %Y}" if d[example] else "no date")
        for order, d in rivals.items()
    }
    raise AmbiguousInputError(
        f"The dates, such as '{text}', can be read in more than one order. Settle it",
        flags=" or ".join(f"--date-order {order} ({words})" for order, words in choices.items()),
        option="date_order",
        choices=choices,
    )


def irregularity(days: np.ndarray) -> float:
    """0 for consecutive days. The wrong order tears them months or years apart."""
    return float(np.log(np.diff(np.unique(days[days > 0]))).sum())
