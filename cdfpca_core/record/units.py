"""The unit that a column's name shows."""

import re
from collections.abc import Sequence

from cdfpca_core.record.names import is_unit, split_unit, words

# m, s, g, V, A and the like are missing because a lone letter more often tells sensors apart.
_SPELLINGS = {
    "Hz": "hz",
    "kHz": "khz",
    "mm": "mm",
    "cm": "cm",
    "µm": "um μm",
    "µε": "με ustrain μstrain microstrain",
    "kN": "kn",
    "hPa": "hpa",
    "kPa": "kpa",
    "MPa": "mpa",
    "mbar": "mbar",
    "mV": "mv",
    "mrad": "mrad",
    "µrad": "urad μrad",
    "%": "pct percent",
    "°C": "degc deg_c °c celsius",
    "°F": "degf deg_f °f fahrenheit",
    "K": "kelvin",
}
_SUFFIXES = {suffix: unit for unit, written in _SPELLINGS.items() for suffix in written.split()}
_SCALES = {"c": "°C", "f": "°F", "k": "K"}
_SUFFIXED = re.compile(r"(.+?)(?:[_ ]+|(?<=[a-z])(?=[CFK]$))((?i:deg_[cf])|[^_ ]+)")
_TEMPERATURE = re.compile(
    r"\b(?:temp(?!o\b|s\b|or)|tmp\b|therm|airt|tair)|temperat|teplot|температур|温度"
)
_BARE_T = re.compile(r"t(?: \d+| air| amb| ext| steel| deck)?(?: (?:deg )?[cfk])?(?: avg)?")
_AIR = re.compile(r"(?:air|amb(?:ient)?|outdoor) (?:deg )?[cf]")
_NUMBERED = re.compile(r"mode|f|freq(?:uency)?|ch(?:annel)?|sensor|gauge|crack|no")
_HOUSEKEEPING = re.compile(
    r"^$|^unnamed \d+$|^(?:no|nr|n|id|row|rn|recnbr|number)$|batt"
    r"|\b(?:record|index|counter|status|state|flags?|alarm|quality|qc|rssi|supply|serial)\b"
)
_COPY = re.compile(r" \(\d+\)$")
_HOBO_LABEL = re.compile(r"LBL: *([^()]+)\)")


def wording(name: str) -> str:
    return " ".join(words(split_unit(name)[0]))


def names_temperature(name: str) -> bool:
    text = wording(name)
    return bool(_TEMPERATURE.search(text) or _BARE_T.fullmatch(text) or _AIR.fullmatch(text))


def is_housekeeping(name: str) -> bool:
    """Whether a column is about the logger: a record number, its battery or a status."""
    return bool(_HOUSEKEEPING.search(wording(name)))


def unit_of(name: str, siblings: Sequence[str]) -> str | None:
    """The unit in brackets, or else in a suffix that is unmistakable among these ``siblings``."""
    name = _COPY.sub("", name)
    if written := split_unit(name)[1]:
        return written
    stem, suffix = _split_suffix(name)
    unit = _suffix_unit(stem, suffix)
    if unit and suffix in _SCALES:
        letters = {s for own, s in map(_split_suffix, siblings) if own == stem and len(s) == 1}
        return unit if letters <= set(_SCALES) else None
    return unit


def titled(name: str, unit: str | None) -> str:
    """``name`` with its unit, once."""
    stem, written = split_unit(name)
    if unit is None or (unit == split_unit(_COPY.sub("", name))[1] and "S/N" not in name):
        return name
    if label := _HOBO_LABEL.search(name):
        stem = f"{stem} {label[1]}"
    if not written:
        short, suffix = _split_suffix(name)
        implied = _suffix_unit(short, suffix)
        if implied == unit or (implied in ("°F", "K") and unit == "°C"):
            stem = short
    return f"{stem} ({unit})"


def _split_suffix(name: str) -> tuple[str, str]:
    match = _SUFFIXED.fullmatch(name)
    return (match[1], match[2].casefold()) if match else (name, "")


def _suffix_unit(stem: str, suffix: str) -> str | None:
    *earlier, last = ["", *re.split(r"[_ ]+", stem.casefold())]
    if last == "per" or (len(earlier) > 1 and len(last) > 1 and is_unit(last) and last != "strain"):
        return None  # The end of kn_mm or deg_per_hz is only half of the unit.
    unit = _SUFFIXES.get(suffix)
    if names_temperature(stem):
        # In temp_50_mm the millimetres are a depth.
        return unit if unit in _SCALES.values() else _SCALES.get(suffix)
    if re.fullmatch(r"[1-9]\d+", last) and not _NUMBERED.fullmatch(earlier[-1]):
        return None  # accel_100_hz gives a rate, and strain_50_mm a gauge length.
    return unit
