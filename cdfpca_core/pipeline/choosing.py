"""The terms that one response's Phase I supports, judged by how they predict its later days."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.folds import forward_blocks, standard_error
from cdfpca_core.model.loads import spans_a_year
from cdfpca_core.model.mean.cleaning import training_spikes
from cdfpca_core.model.mean.forecast import Score, level_forecast
from cdfpca_core.model.mean.regression import set_up_regression
from cdfpca_core.model.mean.terms import Term
from cdfpca_core.model.mean.training import Training, train_mean
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.pipeline.candidates import (
    Addition,
    Candidate,
    could_hide_damage,
    phase_one_with_columns,
    slow_candidates,
    weather_candidates,
    where_known,
)
from cdfpca_core.pipeline.review import review_phase_one
from cdfpca_core.pipeline.sensors import known_to_spike
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

# The log score that a slow term must add. A trend comes cheap: a missed one alarms for years, while
# a needless one is corrected by later days. An offset pays for the search for its date.
COSTS = {"trend": 0.4, "cycle": 3.0, "slow": 4.0, "offset": 10.0}
# A weather term must take this share off the error on later days, and this many standard errors.
WORTHWHILE_SHARE, WORTHWHILE_ERRORS = 0.02, 2.0
# A load's memory moves so slowly that it fits a little of anything, so it must take off far more.
MEMORY_SHARE = 0.15
# Wild readings matter once they hold this share of the scatter within days.
SPIKES_SHARE = 0.03


class Pick(NamedTuple):
    """``kind`` is that of the term, or screening. ``gain`` is the share of the error that a weather
    term takes off, or the number of wild readings.
    """

    addition: Addition
    kind: str
    label: str
    gain: float = 0.0


@dataclass(frozen=True)
class Picks:
    """``early_trend``: Phase I drifts, but is too short to tell that from the season.

    ``refused`` fitted Phase I, but predicted its later part worse than no terms did.
    """

    chosen: tuple[Pick, ...]
    early_trend: bool = False
    refused: tuple[Pick, ...] = ()


def choose_terms(table: Table, settings: Settings, name: str) -> Picks:
    """Wild readings go first, since they would blur the rest."""
    days, columns = phase_one_with_columns(table, settings, name)
    training = train_mean(days, settings)
    screening = () if settings.screen_spikes else _screening(training)
    if not (screening or settings.screen_spikes) and known_to_spike(table, settings, name):
        # The gross spikes never reach the training days, but lesser ones are likely too.
        screening = (Pick(Addition("screen_spikes"), "screening", "screening"),)
    if screening:
        settings = replace(settings, screen_spikes=True)
        training = train_mean(days, settings)
    columns = [c for c in columns if not could_hide_damage(table, settings, c)]

    def slow_terms(days: Profiles, training: Training, settings: Settings) -> list[Pick]:
        steps = [step.date for step in review_phase_one(table, settings, name).offsets]
        return _slow_terms(days, training, settings, steps)

    slow = slow_terms(days, training, settings)
    weather = _weather_terms(days, _with(settings, slow), columns)
    if weather:
        # A slow term may only have stood in for one of these.
        wider = _with(settings, weather)
        days = phase_one_with_columns(table, wider, name)[0]
        slow = slow_terms(days, train_mean(days, wider), wider)

    offsets = [pick for pick in slow if pick.kind == "offset"]
    early = [p for p in slow if p.kind == "trend" and not spans_a_year(training.profiles.dates)]
    terms = [pick for pick in (*weather, *slow) if pick not in (*offsets, *early)]
    kept = _predicting_better(days, _with(settings, offsets), terms)
    refused = tuple(pick for pick in terms if pick not in kept)
    return Picks((*screening, *kept, *offsets), bool(early), refused)


def _with(settings: Settings, picks: Iterable[Pick]) -> Settings:
    return reduce(lambda so_far, pick: pick.addition.applied(so_far), picks, settings)


def _screening(training: Training) -> tuple[Pick, ...]:
    wild = training_spikes(training.profiles, training.mean.terms)
    squares = (training.residuals - np.nanmedian(training.residuals, axis=1, keepdims=True)) ** 2
    if not squares[wild].sum() > SPIKES_SHARE * np.nansum(squares):
        return ()
    return (Pick(Addition("screen_spikes"), "screening", "screening", wild.sum()),)


def _weather_terms(days: Profiles, settings: Settings, columns: Sequence[str]) -> list[Pick]:
    """Add the best term while one helps, so that of two like columns only one is taken."""
    training = train_mean(days, settings)
    candidates = list(weather_candidates(days, training, settings, columns))
    gains = [_forward_gain(training, c, settings.mean_refit) for c in candidates]
    if not any(gains):
        return []
    best = candidates[int(np.argmax(gains))]
    if isinstance(column := best.addition.value, str):
        days = where_known(days, column)
        days = days.leave_out(days.counts == 0, f"no value of {column}")
    others = _weather_terms(days, best.addition.applied(settings), columns)
    return [Pick(best.addition, best.term.kind, best.term.label, max(gains)), *others]


def _forward_gain(training: Training, candidate: Candidate, refit: bool) -> float:
    """The share that a term takes off a later day's squared error; 0 if it is not to be trusted.

    Every day counts alike, or frost would drown the rest. But the errors must not grow in sum:
    that sum is ruled by weather not seen before, where a doubtful term does its harm.
    """

    def errors(terms: tuple[Term, ...]) -> Floats:
        regression = set_up_regression(candidate.profiles, terms, refit=refit)
        blocks = forward_blocks(candidate.profiles.dates)
        return np.nansum(regression.forward_residuals(blocks) ** 2, axis=1)

    without = errors(training.mean.terms)
    try:
        with_term = errors((*training.mean.terms, candidate.term))
    except InputError:  # the term reproduces the response exactly
        return 1.0
    gains = (without - with_term) / np.maximum(without, with_term).clip(1e-300)
    least = MEMORY_SHARE if candidate.term.kind == "memory" else WORTHWHILE_SHARE
    clear = gains.mean() > max(least, WORTHWHILE_ERRORS * standard_error(gains))
    return float(gains.mean()) if clear and with_term.sum() < without.sum() else 0.0


def _slow_terms(
    days: Profiles, training: Training, settings: Settings, steps: Iterable[dt.date]
) -> list[Pick]:
    """Slow terms stand in for each other, so they are judged together, from none and from all."""
    if not (candidates := list(slow_candidates(days, training, settings, steps))):
        return []
    own = len(training.mean.terms)
    terms = (*training.mean.terms, *(candidate.term for candidate in candidates))
    forecast = level_forecast(candidates[0].profiles, terms, training.residuals)
    offered = frozenset(range(own, len(terms)))

    @cache
    def fit(chosen: frozenset[int]) -> Score:
        return forecast.score([*range(own), *sorted(chosen)])

    def worth(chosen: frozenset[int]) -> float:
        # In a level that wanders or surges, a step is only one more move, and may fade.
        if fit(chosen).wanders and any(terms[k].kind == "offset" for k in chosen):
            return -np.inf
        # Within a year, or beside a wander, a trend is no more than a rival explanation.
        rival = fit(chosen).wanders or not spans_a_year(training.profiles.dates)
        costs = COSTS | {"trend": COSTS["slow"]} if rival else COSTS
        # Each response is one more chance of a term that only seems to help.
        cost = sum(costs[terms[k].kind] + np.log(len(settings.responses)) for k in chosen)
        return fit(chosen).value - cost

    def climb(chosen: frozenset[int]) -> frozenset[int]:
        best = max((chosen, *(chosen ^ {k} for k in offered)), key=worth)
        return chosen if best == chosen else climb(best)

    best = [candidates[k - own] for k in sorted(max(climb(frozenset()), climb(offered), key=worth))]
    return [Pick(c.addition, c.term.kind, c.term.label) for c in best]


def _predicting_better(days: Profiles, settings: Settings, picks: list[Pick]) -> list[Pick]:
    """Those of ``picks`` to keep: all, or all but the trend, if they beat none on later days."""
    if not picks:
        return []

    def error(some: list[Pick]) -> float:
        training = train_mean(days, _with(settings, some))
        blocks = forward_blocks(training.profiles.dates, first_share=2 / 3)
        residuals = training.regression.forward_residuals(blocks)
        return float(np.nanmean(np.abs(residuals)))

    options = [[], [pick for pick in picks if pick.kind != "trend"], picks]
    return min(options, key=error)
