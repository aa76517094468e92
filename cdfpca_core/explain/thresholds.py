"""The engineer's warning and action levels, and which of them are passed."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.explain.result import Result

SEVERITIES = ("warning", "action")
QUANTITIES = ("level", "rate")
SIDES = ("above", "below")
# One day passes a level only by this many standard deviations, so that frost's scatter does not.
SURE_DAY = 3.0
# A rate counts once it is this many standard deviations from zero; early ones are mostly noise.
SURE_RATE = 2.0
# A series that hovers at a level passes it once, not every other day.
HOLD_DAYS = 7


@dataclass(frozen=True)
class Threshold:
    """A bound on a response's corrected ``level``, in its unit, or on its ``rate`` per year."""

    response: str
    severity: str
    quantity: str
    side: str
    value: float

    def __post_init__(self) -> None:
        chosen = ((self.severity, SEVERITIES), (self.quantity, QUANTITIES), (self.side, SIDES))
        for word, allowed in chosen:
            if word not in allowed:
                raise InputError(f"A level takes one of {allowed}, not {word!r}.")
        if not math.isfinite(self.value):
            raise InputError(f"A level must be a finite number, not {self.value!r}.")
        object.__setattr__(self, "value", float(self.value))

    @property
    def slot(self) -> tuple[str, str, str, str]:
        """A project holds one threshold for each of these."""
        return self.response, self.quantity, self.side, self.severity

    def amount(self, value: float, unit: str, digits: int = 10) -> str:
        per = " a year" if self.quantity == "rate" else ""
        return f"{value:.{digits}g} {unit}".strip() + per

    def label(self, unit: str = "") -> str:
        subject = f"the rate of {self.response}" if self.quantity == "rate" else self.response
        return f"{self.severity} level for {subject}, {self.side} {self.amount(self.value, unit)}"


@dataclass(frozen=True)
class Passed:
    """A threshold that is passed at the end of the record, and has been ``since`` that day."""

    threshold: Threshold
    since: dt.date
    text: str


def check_thresholds(thresholds: Sequence[Threshold]) -> None:
    """Refuse levels that stand in the wrong order, which is nearly always a slip of the pen."""
    values = {threshold.slot: threshold.value for threshold in thresholds}
    for (response, quantity, side, severity), value in values.items():
        action = values.get((response, quantity, side, "action"), value)
        if action < value if side == "above" else action > value:
            raise InputError(
                f"The action level of {response} ({action:g}) would be passed before its warning "
                f"level ({value:g}). Swap the two."
            )
        for other in SEVERITIES if side == "below" else ():
            if (upper := values.get((response, quantity, "above", other), math.inf)) <= value:
                raise InputError(
                    f"The lower {severity} level of {response} ({value:g}) is not below its upper "
                    f"one ({upper:g}), so one is always passed. Check 'above' and 'below'."
                )


def passed_thresholds(thresholds: Sequence[Threshold], result: Result) -> list[Passed]:
    """Action levels first."""
    passed = []
    for threshold in sorted(thresholds, key=lambda each: each.severity != "action"):
        dates, values, beyond = _series(threshold, result)
        days = dates[beyond]
        hold = np.timedelta64(HOLD_DAYS, "D")
        if not len(days) or dates[-1] - days[-1] >= hold:
            continue
        # Only scored days that were back inside end a spell; a gap in the record does not.
        previous = dates[np.flatnonzero(beyond)[1:] - 1]
        since = days[np.r_[True, previous - days[:-1] >= hold]][-1]
        unit = result.table.units.get(threshold.response, "")
        text = (
            f"The {threshold.label(unit)}, has been passed since {since}: "
            f"{threshold.amount(values[beyond][-1], unit, 5)} on {days[-1]}."
        )
        passed.append(Passed(threshold, since.item(), text))
    return passed


def _series(threshold: Threshold, result: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The scored days, the value on each, and whether it passes the threshold."""
    table: pd.DataFrame = result.rates if threshold.quantity == "rate" else result.levels
    rows = table[table["response"] == threshold.response]
    sign = 1 if threshold.side == "above" else -1
    if threshold.quantity == "rate":
        values = rows["rate"]
        beyond = (sign * (values - threshold.value) > 0) & (
            values.abs() > SURE_RATE * rows["rate_sd"]
        )
    else:
        settled = sign * (rows["baseline"] - threshold.value) > 0
        beyond = settled | (sign * (rows["level"] - threshold.value) > SURE_DAY * rows["level_sd"])
        values = rows["baseline"].where(settled, rows["level"])
    return rows["date"].to_numpy().astype("datetime64[D]"), values.to_numpy(), beyond.to_numpy()
