"""What an engineer should know about the readings before trusting a chart of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.quality import signals
from cdfpca_core.quality.remedies import Remedy
from cdfpca_core.quality.roles import (
    PLAUSIBLE_CELSIUS,
    TENTHS,
    implausible,
    is_housekeeping,
    may_be_tenths,
    temperature_scale,
)
from cdfpca_core.record.account import counted
from cdfpca_core.record.clock import DAY, stamps
from cdfpca_core.record.nameless import is_nameless
from cdfpca_core.record.table import Table

_PERIODS_LISTED = 4
_SCALE_KINDS = {"°F": "fahrenheit", "K": "kelvin", TENTHS: "tenths"}

Period = tuple[int, int]


@dataclass(frozen=True)
class Finding:
    """Something to look at, in one ``column`` or (None) in the whole table.

    ``kind`` is "doubt", "gap", "constant", "stuck", "implausible", "spikes", "fahrenheit",
    "kelvin" or "tenths". ``start`` and ``end`` enclose the readings concerned, unless that is
    all of them.
    """

    column: str | None
    kind: str
    message: str
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    remedy: Remedy | None = None


def check_table(table: Table, covariate: str | None = None) -> tuple[Finding, ...]:
    """Findings on the whole table and then on each sensor. The table is left as it is.

    A ``covariate`` without a name of its own is checked as a temperature.
    """
    times = stamps(table.frame)
    if not len(times):
        return ()
    step = signals.usual_step(times)
    gaps = signals.long_gaps(times, step)
    findings = [*(Finding(None, "doubt", d) for d in table.account.doubts), *_gaps(None, gaps)]
    units = table.units
    for name, column in table.frame.items():
        present = column.notna().to_numpy()
        if is_housekeeping(name) or not present.any():
            continue
        own_times, values, own_step = times, column.to_numpy(), step
        if not present.all():
            own_times, values = times[present], values[present]
            own_step = signals.usual_step(own_times)
            own_gaps = signals.long_gaps(np.r_[times[0], own_times, times[-1]], own_step)
            findings += _gaps(name, [gap for gap in own_gaps if not _is_shared(gap, gaps)])
        called = "temperature" if name == covariate and is_nameless(name) else name
        scale = temperature_scale(called, units.get(name), values)
        if scale in ("°F", "K") and not units.get(name) and may_be_tenths(values):
            findings.append(_or_tenths(name, values))
        findings += _sensor(name, scale, own_times, values, own_step)
    return tuple(findings)


def _sensor(
    name: str, scale: str | None, times: np.ndarray, values: np.ndarray, step: int
) -> Iterator[Finding]:
    if scale:
        wrong = implausible(values, scale)
        if wrong.mean() >= 0.5:
            message = (
                f"'{name}' reads {values.min():.4g} to {values.max():.4g} {scale}, which is no "
                "plausible temperature. The sensor seems broken, or its unit is another."
            )
            yield Finding(name, "implausible", message, remedy=Remedy("drop-column", name))
            return
        if scale != "°C":
            yield _other_scale(name, scale, values)
        if wrong.any():
            yield _implausible(name, scale, times[wrong], values[wrong])
            times, values = times[~wrong], values[~wrong]
    if len(values) >= 24 and values.min() == values.max():
        yield Finding(name, "constant", f"'{name}' is {values[0]:.10g} throughout.")
        return
    for periods in _listed(signals.stuck_periods(times, values, step)):
        value = values[np.searchsorted(times, periods[0][0])]
        what = f"stays at exactly {value:.10g}" if len(periods) == 1 else "does not change"
        remedy = Remedy("drop-periods", name, tuple((_iso(a), _iso(b)) for a, b in periods))
        message = f"'{name}' {what} {_when(periods)}. The sensor seems stuck."
        yield Finding(name, "stuck", message, _time(periods[0][0]), _time(periods[-1][1]), remedy)
    if len(at := signals.spikes(times, values)):
        message = (
            f"'{name}' has {counted(len(at), 'isolated spike')}, the first of them "
            f"{values[at[0]]:.6g} at {_minute(times[at[0]])}."
        )
        start, end = _time(times[at[0]]), _time(times[at[-1]])
        yield Finding(name, "spikes", message, start, end, Remedy("drop-spikes", name))


def _gaps(name: str | None, gaps: list[Period]) -> Iterator[Finding]:
    subject = "There are no readings" if name is None else f"'{name}' has no readings"
    for periods in _listed(gaps):
        start, end = _time(periods[0][0]), _time(periods[-1][1])
        yield Finding(name, "gap", f"{subject} {_when(periods)}.", start, end)


def _is_shared(gap: Period, shared: list[Period]) -> bool:
    return any(abs(start - gap[0]) < DAY and abs(end - gap[1]) < DAY for start, end in shared)


def _other_scale(name: str, scale: str, values: np.ndarray) -> Finding:
    words = "tenths of a degree" if scale == TENTHS else scale
    message = (
        f"'{name}' seems to be in {words}: its median is {np.median(values):.1f}. "
        "Cold days and frost are judged in °C."
    )
    return Finding(name, _SCALE_KINDS[scale], message, remedy=Remedy("convert", name, scale=scale))


def _or_tenths(name: str, values: np.ndarray) -> Finding:
    message = (
        f"'{name}' holds only whole numbers, which may be tenths of a degree: its median would "
        f"then be {np.median(values) / 10:.1f} °C."
    )
    return Finding(name, "tenths", message, remedy=Remedy("convert", name, scale=TENTHS))


def _implausible(name: str, scale: str, times: np.ndarray, values: np.ndarray) -> Finding:
    low, high = PLAUSIBLE_CELSIUS
    message = (
        f"'{name}' has {counted(len(values), 'reading')} outside {low:g} to {high:g} °C, the first "
        f"of them {values[0]:.6g} {scale} at {_minute(times[0])}."
    )
    remedy = Remedy("drop-implausible", name, scale=scale)
    return Finding(name, "implausible", message, _time(times[0]), _time(times[-1]), remedy)


def _listed(periods: list[Period]) -> list[list[Period]]:
    """The longest periods one by one, in time order, and then all the others together."""
    by_length = sorted(periods, key=lambda period: period[0] - period[1])
    rest = sorted(by_length[_PERIODS_LISTED:])
    return [
        *([period] for period in sorted(by_length[:_PERIODS_LISTED])),
        *([rest] if rest else []),
    ]


def _when(periods: list[Period]) -> str:
    days = sum(end - start for start, end in periods) / DAY
    span = f"{_minute(periods[0][0])} and {_minute(periods[-1][1])}"
    further = f" in {len(periods)} further periods" if len(periods) > 1 else ""
    return f"for {days:,.1f} days{further} between {span}"


def _time(time: int) -> pd.Timestamp:
    return pd.Timestamp(int(time), unit="us")


def _iso(time: int) -> str:
    return str(_time(time).isoformat())


def _minute(time: int) -> str:
    return f"{_time(time):%Y-%m-%d %H:%M}"
