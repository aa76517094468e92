"""A shift so gross that it need not wait for its day's score.

Single readings are set against the fitted mean. What they show is provisional: it holds until the
charts have scored a whole day of it, or until the readings are back.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats, Mask
from cdfpca_core.explain.amounts import percent_base, rounded, signed_amount
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.pipeline.scoring import ScoredDays
from cdfpca_core.project.adding.scales import weather_readings

# In standard deviations of one reading. Real scatter has long tails, and the mean errs in new
# weather, so this is far more than a normal distribution would ask for.
FAR_SDS = 10.0
# An action level counts only from here on, lest sound scatter pass one that is set close.
ACTION_SDS = 5.0
# A shift lasts for as long as the readings stay beyond this share of what raised it.
LASTING_SHARE = 0.5
# Three days outvote one that was faulty, and are recent enough to follow creep and earlier steps.
REFERENCE_DAYS = 3
# The chance that is allowed for a sensor's spikes to fall in a row within five years.
CHANCE_IN_FIVE_YEARS = 0.3
# A sensor's habits are judged by so many readings, and a spike by the median of so many around it.
HISTORY_READINGS, SPIKE_WINDOW = 100_000, 25
# The scatter to expect is the upper end of that at so many past times of similar temperature.
_SIMILAR_SLOTS = 200
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Provisional:
    """The latest ``count`` readings of a response, from ``onset`` on, lie ``size`` from the days
    before. They pass the action level ``passed``, if any."""

    response: str
    onset: dt.datetime
    count: int
    size: float
    passed: Threshold | None
    gist: str
    text: str


def provisional_shifts(result: Result, thresholds: Sequence[Threshold]) -> list[Provisional]:
    """A sparse record has none, since each of its readings is scored at once."""
    found = []
    for name, track in result.run.tracks.items():
        if track.model.sparse or not (readings := _Readings.of(result, name)):
            continue
        actions = [
            each
            for each in thresholds
            if (each.response, each.quantity, each.severity) == (name, "level", "action")
        ]
        found += [shift for sign in (-1, 1) if (shift := _shift(readings, sign, actions))]
    return found


@dataclass(frozen=True)
class _Readings:
    """One response from the start of its last whole scored day, and the ``earlier`` readings.

    ``deviation`` is each reading's residual less ``usual``, that of the reference days, on which
    the corrected series stood at ``level``. ``scale`` is its standard deviation.
    """

    result: Result
    name: str
    values: pd.Series
    earlier: pd.Series
    deviation: Floats
    scale: Floats
    usual: float
    level: float

    @classmethod
    def of(cls, result: Result, name: str) -> "_Readings | None":
        track, settings = result.run.tracks[name], result.model.settings
        chart = track.chart
        whole = chart["date"][chart["t2"].notna() & (chart["provisional"] == 0)]
        if len(whole) <= REFERENCE_DAYS:
            return None
        reference, start = whole.iloc[-1 - REFERENCE_DAYS : -1], whole.iloc[-1]
        # The engineer has announced a jump, whose size is still being learnt.
        if any(day > reference.iloc[0].date() for day in settings.offsets):
            return None
        frame = result.table.frame
        first, split = frame.index.searchsorted([reference.iloc[0], start])
        # Loggers write 0 for nothing. If that lasts, it is reported as silence.
        earlier, values = (
            part[part.notna() & (part != 0)]
            for part in (
                frame[name].iloc[:split].iloc[-HISTORY_READINGS:],
                frame[name].iloc[split:],
            )
        )
        before = earlier[earlier.index.normalize().isin(reference)]
        if len(values) < 2 or before.empty:
            return None
        temperature = frame[settings.covariate].iloc[first:].dropna()
        both = _residuals(pd.concat([before, values]), track.days, temperature)
        past, present = both[: len(before)], both[len(before) :]
        usual = float(np.median(past))
        # Single readings scatter more than the hourly means that the model knows.
        observed = 1.4826 * np.median(np.abs(past - usual))
        scale = np.maximum(_spread(values.index, track.days), observed)
        levels = result.levels[result.levels["response"] == name]
        level = float(levels["level"][levels["date"].isin(reference)].median())
        return cls(result, name, values, earlier, present - usual, scale, usual, level)


def _residuals(values: pd.Series, days: ScoredDays, temperature: pd.Series) -> Floats:
    """Without a sound temperature, only what no weather of the record explains is left."""
    expected, position = days.expected.ravel().copy(), _slots(values.index, days)
    faulty = temperature.index.difference(weather_readings(temperature).index)
    expected[_slots(faulty, days).astype(int)] = np.nan
    known = np.flatnonzero(np.isfinite(expected))
    if not len(known):
        return np.zeros(len(values))
    # Dense readings follow the temperature within their slot.
    is_dense = len(values) > 1.5 * len(np.unique(position.astype(int)))
    own = expected[position.astype(int)]
    predicted = np.interp(position, known + 0.5, expected[known]) if is_dense else own
    nearest = values.to_numpy().clip(*np.quantile(expected[known], [0.001, 0.999]))
    residuals: Floats = values.to_numpy() - np.where(np.isnan(own), nearest, predicted)
    return residuals


def _slots(times: pd.DatetimeIndex, days: ScoredDays) -> Floats:
    """Each time, counted in slots from the record's first."""
    since = times.to_numpy() - days.profiles.dates[0]
    slots: Floats = since / (np.timedelta64(86_400, "s") / days.expected.shape[1])
    return slots


def _spread(times: pd.DatetimeIndex, days: ScoredDays) -> Floats:
    """The model's standard deviation. An unfinished day has none yet, since its night may turn
    colder, so it borrows from times of similar temperature."""
    spread, temperature = days.spread.ravel(), days.profiles.temperature.ravel()
    slots, each = np.unique(_slots(times, days).astype(int), return_inverse=True)
    known, own = np.flatnonzero(np.isfinite(spread) & np.isfinite(temperature)), spread[slots]
    known = known[np.argsort(temperature[known])]
    for k in np.flatnonzero(np.isnan(own)):
        middle = np.searchsorted(temperature[known], temperature[slots[k]])
        similar = known[max(middle - _SIMILAR_SLOTS // 2, 0) : middle + _SIMILAR_SLOTS // 2]
        own[k] = np.quantile(spread[known if np.isnan(temperature[slots[k]]) else similar], 0.75)
    return own[each]


def _shift(readings: _Readings, sign: int, actions: Sequence[Threshold]) -> Provisional | None:
    """Upwards for a positive ``sign``. An action level comes before mere distance."""
    outward = sign * readings.deviation
    bounds: list[tuple[Threshold | None, Floats]] = [
        (action, np.maximum(ACTION_SDS * readings.scale, distance))
        for action in actions
        if (action.side == "above") == (sign > 0)
        and (distance := sign * (action.value - readings.level)) > 0
    ]
    # A return to where Phase I stood is no emergency, however sudden.
    returning = -2 * sign * readings.usual
    for action, bound in (*bounds, (None, np.maximum(FAR_SDS * readings.scale, returning))):
        start = _lasting_from(outward > LASTING_SHARE * bound)
        # From the first reading on, the charts have scored a whole day of it.
        if not start or _longest_run(beyond := (outward > bound)[start:]) < 2:
            continue
        start += int(beyond.argmax())
        size = float(np.median(readings.deviation[start:]))
        if _is_the_sensors_habit(readings, start, size, _longest_run(beyond)):
            continue
        if readings.values.index[start].date() > readings.result.model.settings.phase1_end:
            return _described(readings, start, size, action)
    return None


def _lasting_from(away: Mask) -> int:
    """Where the last stretch begins that no two readings in a row have come back from."""
    back = np.flatnonzero(~away[1:] & ~away[:-1])
    return int(back[-1]) + 2 if len(back) else 0


def _run_lengths(marked: Mask) -> np.ndarray:
    edges = np.diff(marked.astype(int), prepend=0, append=0)
    return np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0)


def _longest_run(marked: Mask) -> int:
    return int(_run_lengths(marked).max(initial=0))


def _is_the_sensors_habit(readings: _Readings, start: int, size: float, in_a_row: int) -> bool:
    """Whether spikes, a dropout or a stuck thermometer explain the readings from ``start`` on."""
    run = readings.values.iloc[start:]
    history = pd.concat([readings.earlier, readings.values.iloc[:start]])
    recent = history[history.index[-1] - 2 * _DAY :]
    covariate = readings.result.table.frame[readings.result.model.settings.covariate]
    temperature = covariate[history.index[-1] : run.index[-1]].dropna()
    if temperature.nunique() == 1 and recent.min() <= run.median() <= recent.max():
        return True
    if run.nunique() == 1:
        # Either the whole logger has dropped out, or this gauge has held that very value before.
        sound = weather_readings(covariate[recent.index[0] : run.index[-1]].dropna())
        logger_fault = len(temperature) > 1 and temperature.index[-1] not in sound.index
        unusual = abs(run.iloc[0] - recent.median()) > abs(size) / 2
        repeated = np.diff(history.to_numpy(), prepend=np.nan) == 0
        if logger_fault or (unusual and (history[repeated] == run.iloc[0]).any()):
            return True
    spikes = _spikes(readings, history, size)
    in_five_years = 5 * 365 * _DAY / np.median(np.diff(history.index.unique()))
    by_chance = in_five_years * spikes.mean() ** in_a_row > CHANCE_IN_FIVE_YEARS / 2
    return bool(by_chance or (_run_lengths(spikes) >= in_a_row).sum() > 1)


def _spikes(readings: _Readings, history: pd.Series, size: float) -> Mask:
    """The earlier readings that left their neighbours in the same way, and half as far or more."""
    result = readings.result
    days = result.run.tracks[readings.name].days
    temperature = result.table.frame[result.model.settings.covariate][history.index[0] :].dropna()
    residuals = pd.Series(_residuals(history, days, temperature))
    apart = residuals - residuals.rolling(SPIKE_WINDOW, 1, center=True).median()
    least = np.maximum(abs(size) / 2, ACTION_SDS * _spread(history.index, days))
    spikes: Mask = np.sign(size) * apart.to_numpy() > least
    return spikes


def _described(
    readings: _Readings, start: int, size: float, action: Threshold | None
) -> Provisional:
    name, run = readings.name, readings.values.iloc[start:]
    unit, onset = readings.result.table.units.get(name, ""), run.index[0].to_pydatetime()
    amount = signed_amount(size, unit, percent_base(readings.result.model.response(name), unit))
    gist = f"{name} moved by {amount} at {onset:%Y-%m-%d %H:%M}"
    if action:
        corrected = action.amount(readings.level + size, unit, 5)
        reason = f"Corrected for the weather it reads {corrected}, past the {action.label(unit)}."
    else:
        times = rounded(abs(size) / float(np.median(readings.scale[start:])), 2)
        reason = f"That is {times} times the scatter of a sound reading."
    either = f"It has read exactly {run.iloc[0]:.10g} since, as in a dropout. " * (
        run.nunique() == 1
    )
    text = (
        f"Provisional: {gist}. {reason} {either}It may be the structure or the sensor: this rests "
        f"on {len(run):,} readings, and no whole day of it has been scored."
    )
    return Provisional(name, onset, len(run), size, action, gist, text)
