"""Column names and the units written in them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_HOBO_SERIAL = re.compile(r"\s*[(（]?(LGR|SEN) S/N.*$", re.IGNORECASE)
_TRAILING_UNIT = re.compile(
    r"\s*(?:\[(?P<square>[^\[\]]{1,24})\]|\((?P<round>[^()]{1,24})\)"
    r"|(?:, ?| in | / | (?=[°℃]))(?P<bare>[^,]{1,12}))$"
)
_SIMPLE_UNIT = (
    r"(?:[kmcμunhdg]?(?:m|g|s|n|v|a|w|l|pa|hz|nm|bar|rad|ohms?|ω|ε|e|strain)|°?[cfk]|°|%|‰|%rh"
    r"|deg(?:rees?)?_?[cfk]?|celsius|fahrenheit|kelvin|microstrain|volts?|digits?|inch(?:es)?"
    r"|in|ft|psi|ksi|kips?|lbf?|mph|min|h|hr|ppm|lux|db|t|rpm|mmperhr)\^?-?[123]?"
)
_UNIT = re.compile(rf"{_SIMPLE_UNIT}(?:[/·*]{_SIMPLE_UNIT})*")
_TIME_NAME = re.compile(
    r"time|date|datum|zeit|fecha|\bhora|heure|tijd|czas|stamp|epoch|unix|serial ?day|yymm|mjd"
    r"|时间|日期|時刻|日時|年月日|время|дата|^(?:t|ts|dt|utc|sdn|jd|data|ora|tid)$"
)
_CHANNEL_NAME = re.compile(
    r"(?:channel|chan|sensor|signal|tag|variable|parameter|series|metric|measurement|quantity"
    r"|point|kanal|messstelle|messgrösse|capteur)(?:id|name|no|nr)?|name|id|key|field"
)
# Each of these as often stands over one name that never changes.
_SOURCE_NAME = re.compile(
    r"(?:channel|sensor|point|punkt|punto|prisma?|target|node|device|station|logger|probe|gauge"
    r"|instrument)(?:id|name|no|nr|number|nummer)?\.?"
)
# Whatever follows a name in brackets, or after a comma or a slash, even if it is no known unit.
_ANY_UNIT = re.compile(r"\s*(?:[(\[{].*[)\]}]|, .+| / .+)$")


def printable(text: str, limit: int = 200) -> str:
    """The user's text on one line, without characters that steer a terminal."""
    text = _CONTROLS.sub(" ", _INVISIBLE.sub("", text[: 4 * limit])).strip()
    return text if len(text) <= limit else text[: limit - 1] + "…"


def listing(names: Iterable[str], most: int = 30) -> str:
    quoted = [f"'{name}'" for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def distinct_names(names: Sequence[str], reserved: Iterable[str] = ()) -> list[str]:
    """Tidy names, with a number for each nameless or repeated one."""
    taken = set(reserved)
    result = []
    for position, written in enumerate(names, 1):
        name = plain = unicodedata.normalize("NFC", printable(written)) or f"column {position}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{plain} ({copy})"
        taken.add(name)
        result.append(name)
    return result


def fold(name: str) -> str:
    """What remains of a name without its case, spacing and brackets."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_()\[\],]+|(?<=\w)-(?=[^\W\d])", "", text)


def words(name: str) -> list[str]:
    """``AirTemp_2`` as ``air``, ``temp``, ``2``."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(name.casefold().strip()))


def is_channel_name(name: str) -> bool:
    """Whether this is what a long table calls the column that tells its sensors apart."""
    return bool(_CHANNEL_NAME.fullmatch(fold(name)))


def may_name_channels(name: str) -> bool:
    return is_channel_name(name) or bool(_SOURCE_NAME.fullmatch(fold(name)))


def unit_key(unit: str) -> str:
    """One spelling for the many ways to write a unit."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace(" ", "")
    scale = re.fullmatch(r"(?:°|deg(?:rees?)?_?)?(c|f)(?:elsius|ahrenheit)?", text.casefold())
    return f"°{scale[1]}" if scale else text.casefold()


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(unit_key(text)))


def split_unit(name: str) -> tuple[str, str | None]:
    """``T [°C]`` as ``T`` and ``°C``. Round brackets count only around a known unit."""
    short = _HOBO_SERIAL.sub("", name) or name
    match = _TRAILING_UNIT.search(short.translate(_WIDE_BRACKETS))
    if match and match.start():
        unit = (match["square"] or match["round"] or match["bare"]).strip()
        # A lone letter, as in "Strain (A)", more often tells two sensors apart.
        if match["square"] or (is_unit(unit) and unit not in ("A", "E", "G", "L", "S", "T", "W")):
            return short[: match.start()], unit if unit not in ("", "-") else None
    return short, None


def stem(name: str) -> str:
    """What the names of one column have in common in different files."""
    # Serial numbers tell two HOBO sensors apart.
    return fold(name if "S/N" in name else split_unit(name)[0])


def same_unit(a: str | None, b: str | None) -> bool:
    return not a or not b or unit_key(a) == unit_key(b)


def find_name(typed: str, names: Sequence[str]) -> list[str]:
    """The names that ``typed`` may mean, at the strictest level at which any does."""
    if typed in names:
        return [typed]
    wanted, wanted_stem = fold(typed), fold(split_unit(typed)[0])
    levels = (
        lambda name: fold(name) == wanted,
        lambda name: wanted in (fold(split_unit(name)[0]), fold(_HOBO_SERIAL.sub("", name))),
        lambda name: fold(_without_unit_suffix(name)) == wanted,
        lambda name: wanted_stem in (fold(name), fold(_without_unit_suffix(name))),
        lambda name: wanted in map(fold, _without_any_unit(name)),
    )
    for matches in levels:
        if found := [name for name in names if matches(name)]:
            return found
    return []


def _without_any_unit(name: str) -> list[str]:
    text = name.translate(_WIDE_BRACKETS)
    return [text[:at] for at in range(1, len(text)) if _ANY_UNIT.match(text, at)]


def _without_unit_suffix(name: str) -> str:
    rest, _, suffix = name.replace(" ", "_").rpartition("_")
    return rest if rest and is_unit(suffix) else name
