"""Phase I -> the frozen start from which the baseline is followed."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.model.baseline import kalman
from cdfpca_core.model.baseline.kalman import WALK_SDS
from cdfpca_core.model.baseline.levels import Weather, daily_levels, fit_weather
from cdfpca_core.model.baseline.review import FilterFit, Review, fit_with_interventions, review
from cdfpca_core.model.baseline.variances import SETTLING_DAYS, Dynamics, Interventions, first_guess
from cdfpca_core.model.mean.load_effect import LoadEffect
from cdfpca_core.model.profiles import Profiles

# Monitoring takes over this many days before Phase I ends, so that a step too late to be plain in
# Phase I is still found.
HANDOVER_DAYS = 7
# A known offset may be this many times the range of Phase I's levels.
OFFSET_RANGES = 1000.0
# The change chart takes about a week to raise a step, and two readings at least.
MOVE_DAYS, MOVE_READINGS = 7, 2


@dataclass(frozen=True)
class Baseline:
    """What Phase I has taught about one response's level.

    ``moments`` and ``log_weights`` are the filters' on the day ``handover``, and ``final_moments``
    the likeliest filter's at the end of Phase I. ``path`` is the baseline in hindsight on the
    training ``dates``, whose scaled minimum temperatures are ``z``. ``offsets`` sums the known
    ones. ``passing_moves`` are the largest that the baseline made within a week without a step,
    largest first.
    """

    weather: Weather
    dynamics: Dynamics
    review: Review
    handover: dt.date
    moments: Floats = field(metadata={"stored": "beliefs"})
    log_weights: Floats
    final_moments: Floats = field(metadata={"stored": "belief"})
    dates: Dates
    z: Floats
    path: Floats
    offsets: Floats
    passing_moves: tuple[float, ...] = ()

    def passing_move(self, days: float) -> float:
        """The size of a move that Phase I made by itself once in so many ``days``.

        A filter expects Gaussian moves. A well after rain makes far larger ones, and they pass.
        """
        rank = int(self.dynamics.span_days / days)
        return (
            self.passing_moves[min(rank, len(self.passing_moves) - 1)]
            if self.passing_moves
            else 0.0
        )


def fit_baseline(
    training: Profiles,
    columns: tuple[str, ...],
    weekday: bool,
    offsets: Sequence[dt.date],
    loads: LoadEffect | None = None,
) -> Baseline:
    """``training`` holds consecutive days, of which only Phase I's are usable."""
    weather = fit_weather(training, columns, loads)
    days = daily_levels(weather, training)
    guess = first_guess(days, weekday)
    places = np.searchsorted(days.dates, np.array(offsets, "datetime64[D]"))
    inside = np.unique(places[(places > 0) & (places < len(days.dates))])
    known = Interventions(tuple((int(day), OFFSET_RANGES * guess.range) for day in inside))
    fit = fit_with_interventions(guess, days, known)
    floor = weather.scatter(days.z).sum() + len(days.z) * fit.dynamics.unit**2
    found, fit = review(fit, known, float(floor * weather.full_day))
    dynamics = fit.dynamics

    early = fit.series.part(0, len(days.dates) - HANDOVER_DAYS)
    moments = dynamics.priors()
    kalman.run_filters(moments, early, dynamics.persistence)
    shifts = np.zeros(len(days.dates))
    shifts[inside] = [fit.jump(day).size for day in inside]
    return Baseline(
        weather=weather,
        dynamics=dynamics,
        review=found,
        handover=days.dates[-HANDOVER_DAYS - 1].item(),
        moments=moments,
        log_weights=fit.log_weights - fit.evidence,
        final_moments=fit.final_moments,
        dates=days.dates,
        z=days.z,
        path=_path(fit),
        offsets=shifts.cumsum(),
        passing_moves=_passing_moves(fit),
    )


def _passing_moves(fit: FilterFit) -> tuple[float, ...]:
    best, gap = fit.weights.argmax(), fit.series.gap
    walk = fit.smoothed.jump_score[best] * gap * WALK_SDS[best] ** 2
    # What gathers during an outage is no sudden move.
    walk *= np.minimum(1, MOVE_READINGS * np.median(gap) / gap.clip(1))
    width = max(round(MOVE_DAYS / np.median(gap)), MOVE_READINGS)
    moves = np.abs(np.convolve(walk, np.ones(width), "valid")) * fit.dynamics.unit
    # A rise and its return count once.
    peaks = moves[moves == maximum_filter1d(moves, 4 * width + 1)]
    return tuple(sorted(peaks.tolist(), reverse=True))


def _path(fit: FilterFit) -> Floats:
    """The smoothed baseline, summed back from its end, with its average slope."""
    best, series, dynamics = fit.weights.argmax(), fit.series, fit.dynamics
    state = fit.moments[best, :, -1]
    moves = fit.smoothed.jump_score[best] * (series.gap * WALK_SDS[best] ** 2 + series.jump)
    moves += series.gap * state[kalman.DRIFTED] / dynamics.span_days
    path = state[kalman.BASELINE] + moves.cumsum() - moves.sum()
    path += dynamics.settling(fit.days.dates) @ state[-len(SETTLING_DAYS) :]
    return dynamics.origin + dynamics.unit * path
