"""What an engineer should know about the readings before trusting a chart of them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.findings import Finding
from cdfpca_core.quality import signals
from cdfpca_core.quality.faults.fault import Kind, SensorFault
from cdfpca_core.quality.faults.search import Series, find_faults, learn
from cdfpca_core.quality.remedies import Remedy
from cdfpca_core.quality.roles import (
    TENTHS,
    implausible,
    is_housekeeping,
    is_weather,
    may_be_tenths,
    temperature_scale,
)
from cdfpca_core.record.clock import DAY, stamps
from cdfpca_core.record.nameless import is_nameless
from cdfpca_core.record.table import Table

_PERIODS_LISTED = 4
_SCALE_KINDS = {"°F": "fahrenheit", "K": "kelvin", TENTHS: "tenths"}
# A shift is for the charts to tell of, and a reading that waits is no fault yet.
_FAULT_KINDS = {
    "implausible": (Kind.IMPOSSIBLE, Kind.UNDERFLOW),
    "stuck": (Kind.DROPOUT, Kind.STUCK),
    "interpolated": (Kind.LINE,),
    "wild": (Kind.BURST,),
    "spikes": (Kind.SPIKES,),
    "wrapped": (Kind.WRAPPED,),
}

Period = tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class CheckFinding(Finding):
    """Something to look at, in one ``column`` or (None) in the whole table.

    ``code`` is "doubt", "gap", "constant", "fahrenheit", "kelvin", "tenths", or one of
    ``_FAULT_KINDS``. ``start`` and ``end`` enclose the readings concerned, unless that is all of
    them. ``left_out`` says that the charts do without them already.
    """

    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    remedy: Remedy | None = None
    left_out: bool = False


def check_table(
    table: Table,
    covariate: str | None = None,
    in_use: Collection[str] = (),
    faults: Sequence[SensorFault] = (),
) -> tuple[CheckFinding, ...]:
    """Findings on the whole table and then on each sensor. The table is left as it is.

    A ``covariate`` without a name of its own is checked as a temperature. The columns ``in_use``
    have had their ``faults`` found by a model's Phase I. Others are judged by their whole record.
    """
    times = stamps(table.frame)
    if not len(times):
        return ()
    step = signals.usual_step(times)
    gaps = signals.long_gaps(times, step)
    findings = [*(CheckFinding("doubt", d) for d in table.account.doubts), *_gaps(None, gaps)]
    units = table.units
    for name, column in table.frame.items():
        present = column.notna().to_numpy()
        if is_housekeeping(name) or not present.any():
            continue
        own_times, values = times, column.to_numpy()
        if not present.all():
            own_times, values = times[present], values[present]
            own_step = signals.usual_step(own_times)
            own_gaps = signals.long_gaps(np.r_[times[0], own_times, times[-1]], own_step)
            findings += _gaps(name, [gap for gap in own_gaps if not _is_shared(gap, gaps)])
        called = "temperature" if name == covariate and is_nameless(name) else name
        scale = temperature_scale(called, units.get(name), values)
        if scale in ("°F", "K") and not units.get(name) and may_be_tenths(values):
            findings.append(_or_tenths(name, values))
        findings += (whole := list(_whole_column(name, scale, values)))
        if any(finding.code in ("implausible", "constant") for finding in whole):
            continue
        own = [fault for fault in faults if fault.column == name]
        if name not in in_use:
            weather = is_weather(name, units.get(name), values)
            role = "temperature" if name == covariate else "load" if weather else "response"
            series = Series(own_times, values)
            habits = learn(name, units.get(name), series, role)
            own = find_faults(series, habits) if habits else []
        findings += _of_faults(own, scale or "°C", acted_on=name in in_use)
    return tuple(findings)


def _whole_column(name: str, scale: str | None, values: np.ndarray) -> Iterator[CheckFinding]:
    if scale and implausible(values, scale).mean() >= 0.5:
        message = (
            f"'{name}' reads {values.min():.4g} to {values.max():.4g} {scale}, which is no "
            "plausible temperature. The sensor seems broken, or its unit is another."
        )
        yield CheckFinding("implausible", message, column=name, remedy=Remedy("drop-column", name))
        return
    if scale and scale != "°C":
        yield _other_scale(name, scale, values)
    if len(values) >= 24 and values.min() == values.max():
        yield CheckFinding("constant", f"'{name}' is {values[0]:.10g} throughout.", column=name)


def _of_faults(faults: list[SensorFault], scale: str, *, acted_on: bool) -> Iterator[CheckFinding]:
    for kind, members in _FAULT_KINDS.items():
        own = {(int(f.times[0]), int(f.times[-1])): f for f in faults if f.kind in members}
        for periods in _listed(list(own)):
            first, last = own[periods[0]], own[periods[-1]]
            left_out = acted_on and any(own[period].left_out.any() for period in periods)
            message = f"{first.sentence} {first.treatment * left_out}".strip()
            if len(periods) > 1:
                message = f"'{first.column}' is faulty likewise {_when(periods)}."
                message += " Those readings are left out." * left_out
            remedy = None if left_out else _remedy(kind, first.column, periods, scale)
            yield CheckFinding(
                kind,
                message,
                column=first.column,
                start=first.start,
                end=last.end,
                remedy=remedy,
                left_out=left_out,
            )


def _remedy(kind: str, name: str, periods: list[Period], scale: str) -> Remedy | None:
    if kind == "wrapped":
        return None
    if kind == "spikes":
        return Remedy("drop-spikes", name)
    if kind == "implausible":
        return Remedy("drop-implausible", name, scale=scale)
    return Remedy("drop-periods", name, tuple((_iso(a), _iso(b)) for a, b in periods))


def _gaps(name: str | None, gaps: list[Period]) -> Iterator[CheckFinding]:
    subject = "There are no readings" if name is None else f"'{name}' has no readings"
    for periods in _listed(gaps):
        start, end = _time(periods[0][0]), _time(periods[-1][1])
        yield CheckFinding("gap", f"{subject} {_when(periods)}.", column=name, start=start, end=end)


def _is_shared(gap: Period, shared: list[Period]) -> bool:
    return any(abs(start - gap[0]) < DAY and abs(end - gap[1]) < DAY for start, end in shared)


def _other_scale(name: str, scale: str, values: np.ndarray) -> CheckFinding:
    words = "tenths of a degree" if scale == TENTHS else scale
    message = (
        f"'{name}' seems to be in {words}: its median is {np.median(values):.1f}. "
        "Cold days and frost are judged in °C."
    )
    return CheckFinding(
        _SCALE_KINDS[scale], message, column=name, remedy=Remedy("convert", name, scale=scale)
    )


def _or_tenths(name: str, values: np.ndarray) -> CheckFinding:
    message = (
        f"'{name}' holds only whole numbers, which may be tenths of a degree: its median would "
        f"then be {np.median(values) / 10:.1f} °C."
    )
    return CheckFinding(
        "tenths", message, column=name, remedy=Remedy("convert", name, scale=TENTHS)
    )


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
