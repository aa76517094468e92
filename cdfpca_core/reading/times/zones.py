"""The time zone that a column's name states."""

import re

from cdfpca_core.reading.times.parsing import ZONE_HOURS
from cdfpca_core.record.clock import HOUR, offset_name

# A pair, as in "Date-Time (EST/EDT)", is a clock that changes with the season.
_PAIRS = {
    "EST EDT": "America/New_York",
    "CST CDT": "America/Chicago",
    "MST MDT": "America/Denver",
    "PST PDT": "America/Los_Angeles",
    "AKST AKDT": "America/Anchorage",
    "AST ADT": "America/Halifax",
    "NST NDT": "America/St_Johns",
    "GMT BST": "Europe/London",
    "GMT IST": "Europe/Dublin",
    "WET WEST": "Europe/Lisbon",
    "CET CEST": "Europe/Berlin",
    "MEZ MESZ": "Europe/Berlin",
    "EET EEST": "Europe/Helsinki",
    "AEST AEDT": "Australia/Sydney",
    "ACST ACDT": "Australia/Adelaide",
    "NZST NZDT": "Pacific/Auckland",
}
_PAIR = re.compile(r"\b([A-Z]{3,4}) ?/ ?([A-Z]{3,4})\b")
_OFFSET = re.compile(r"(?<![A-Za-z])(?:UTC|GMT)(?: ?[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?\b")
# Alone, CET and EET often stand for the local clock in summer too, and so settle nothing.
_SINGLE = re.compile(r"(?<![A-Za-z])(?:[EMP][SD]T|[CEW]EST|MESZ)(?![A-Za-z])")


def stated_zone(title: str) -> str | None:
    if pair := _PAIR.search(title):
        first, second = pair.groups()
        if zone := _PAIRS.get(f"{first} {second}") or _PAIRS.get(f"{second} {first}"):
            return zone
    if offset := _OFFSET.search(title):
        return offset[0]
    single = _SINGLE.search(title)
    return offset_name(ZONE_HOURS[single[0].lower()] * HOUR) if single else None
