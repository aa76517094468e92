"""Values that wrap round: angles at a full turn, and temperatures below zero."""

import numpy as np

from cdfpca_core.arrays import Floats, Mask

_TURNS = {"rad": 2 * np.pi, "gon": 400.0}
# Sixteen bits without a sign, counting hundredths, sixteenths, tenths or whole degrees.
_REGISTERS = 2**16 / np.array([100, 16, 10, 1])
# A wrap is a leap of one turn, give or take so many usual steps...
WRAP_STEPS = 15
# ...provided that those are at most this share of the turn. A wind's direction veers too much.
WRAP_SHARE = 0.1


def below_zero(values: Floats, possible: Floats) -> Floats:
    """The frost that each impossible temperature stands for, or NaN."""
    frost = np.round(values[:, None] - _REGISTERS, 8)
    return np.fmax.reduce(np.where((frost >= possible[0]) & (frost <= 0), frost, np.nan), axis=1)


def full_turn(unit: str | None) -> float:
    """Degrees unless the unit says otherwise, since a column's name seldom shows an angle."""
    return _TURNS.get((unit or "").lower(), 360.0)


def shows_wraps(step: float, turn: float) -> bool:
    return bool(WRAP_STEPS * step < WRAP_SHARE * turn)


def on_dial(values: Floats, turn: float) -> Mask:
    """Whether a dial from 0 to a turn, or one of half a turn either way, can show the values."""
    return (values >= -turn / 2) & (values <= turn)


def near(values: Floats, centre: float, turn: float) -> Floats:
    """The same directions, as angles within half a turn of ``centre``."""
    turns = np.where(on_dial(values, turn), np.round((values - centre) / turn), 0)
    return values - turn * turns


def first_wrap(values: Floats, centre: float, steps: Floats, turn: float) -> int | None:
    """The first reading that is a turn from the one before it, or at the start from ``centre``."""
    if not turn or max(values.max() - centre, centre - values.min()) <= turn / 2:
        return None
    before = np.append(centre, values[:-1])
    margin = np.full(len(values), WRAP_STEPS * steps[0])
    margin[0] = min(WRAP_STEPS * steps[-1], WRAP_SHARE * turn)
    wraps = np.abs(np.abs(values - before) - turn) <= margin
    # Both lie on the same dial.
    lowest, highest = np.minimum(values, before), np.maximum(values, before)
    wraps &= (lowest >= 0) & (highest <= turn) | (lowest >= -turn / 2) & (highest <= turn / 2)
    return int(wraps.argmax()) if wraps.any() else None
