"""Units that differ by a power of ten, such as µm and mm."""

import re

_PREFIXES = {"n": -9, "μ": -6, "µ": -6, "u": -6, "m": -3, "c": -2, "": 0, "h": 2, "k": 3, "M": 6}
_PREFIXED = re.compile(rf"([{''.join(_PREFIXES)}]?)(m|g|s|N|V|A|W|Pa|Hz|bar|rad|Ω|ε|strain)")


def common_unit(written: list[str], stated: str | None) -> tuple[str, dict[str, int]] | None:
    """One unit for all those ``written``, and the power of ten that takes each to it.

    That is the unit ``stated`` for the column if it is of their kind, and else the smallest.
    """
    if len(written) == 1 and not (stated and _PREFIXED.fullmatch(stated)):
        return written[0], {written[0]: 0}
    scales = {unit: _scale(unit) for unit in written}
    bases = {base for base, _ in scales.values()}
    if len(bases) != 1:
        return None
    unit = stated if stated and _scale(stated)[0] in bases else min(scales, key=scales.__getitem__)
    return unit, {other: power - _scale(unit)[1] for other, (_, power) in scales.items()}


def _scale(unit: str) -> tuple[str, int]:
    match = _PREFIXED.fullmatch(unit)
    return (match[2], _PREFIXES[match[1]]) if match else (unit, 0)
