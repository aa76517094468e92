"""The settings that Phase I supports, judged by how they predict its later days."""

import datetime as dt
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache as remembered
from functools import reduce

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.errors import InputError
from cdfpca_core.model.folds import standard_error
from cdfpca_core.model.mean.cleaning import training_spikes
from cdfpca_core.model.mean.forecast import level_forecast
from cdfpca_core.model.mean.regression import set_up_regression
from cdfpca_core.model.mean.terms import Term, spans_a_year
from cdfpca_core.model.mean.training import Training, train_mean
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.parallel import thread_map, use_serial_blas
from cdfpca_core.pipeline.candidates import (
    Addition,
    Candidate,
    can_fit,
    could_hide_damage,
    phase_one_with_columns,
    slow_candidates,
    weather_candidates,
    where_known,
)
from cdfpca_core.pipeline.fitting import resolve_columns
from cdfpca_core.pipeline.review import review_phase_one
from cdfpca_core.record.account import counted
from cdfpca_core.record.table import Table
from cdfpca_core.settings import SPECS, Settings

# The log score that a slow term must add. A trend comes cheap: a missed one alarms for years, while
# a needless one is corrected by later days. An offset pays for the search for its date.
COSTS = {"trend": 0.4, "cycle": 3.0, "slow": 4.0, "offset": 6.0}
# A weather term must take this share off the error on later days, and this many standard errors.
WORTHWHILE_SHARE, WORTHWHILE_ERRORS = 0.02, 2.0
# Wild readings matter once they hold this share of the scatter within days.
SPIKES_SHARE = 0.03

_SLOW_REASONS = {
    "trend": "{name} seems to creep through Phase I.",
    "cycle": "{name} swings with the seasons by more than the temperature explains.",
    "slow": "{name} follows the temperature of the past days and weeks.",
    "offset": "{name} steps to a new level on that day. Make sure that the cause was harmless.",
}


@dataclass(frozen=True)
class Choice:
    """An ``addition`` to the settings, with what it is called and why the data support it."""

    addition: Addition
    label: str
    reason: str

    @property
    def flag(self) -> str:
        """As typed on the command line."""
        flag, value = SPECS[self.addition.setting].flag, self.addition.value
        return flag if value is None else f"{flag} {shlex.quote(str(value))}"


@dataclass(frozen=True)
class Recommendation:
    """What to add to the settings. ``remarks`` say what was seen and not chosen."""

    choices: tuple[Choice, ...]
    remarks: tuple[str, ...] = ()

    @property
    def flags(self) -> str:
        return " ".join(choice.flag for choice in self.choices)

    @property
    def text(self) -> str:
        lines = [f"Recommended: {self.flags or 'nothing to add to these settings.'}"]
        lines += [f"  {choice.flag}: {choice.reason}" for choice in self.choices]
        return "\n".join([*lines, *(f"  {remark}" for remark in self.remarks)])

    def applied(self, settings: Settings) -> Settings:
        return reduce(
            lambda so_far, choice: choice.addition.applied(so_far), self.choices, settings
        )


def recommend(table: Table, settings: Settings, cache: StageCache = NO_CACHE) -> Recommendation:
    """What any response supports, since all share the settings. Nothing is ever taken away."""
    use_serial_blas()
    settings = resolve_columns(table, settings).up_to("mean")

    def attempt(name: str) -> tuple[Profiles, Recommendation] | InputError:
        try:
            table.resolve(name)
            days = phase_one_with_columns(table, settings, name)[0]
            return days, cache(recommend_for, table, settings, name)
        except InputError as error:
            return error

    outcomes = thread_map(attempt, settings.responses)
    judged = [outcome for outcome in outcomes if not isinstance(outcome, InputError)]
    if not judged:
        raise InputError(" ".join(dict.fromkeys(map(str, outcomes))))
    choices = []
    for choice in (choice for _, own in judged for choice in own.choices):
        wider = choice.addition.applied(settings)
        if wider != settings and all(can_fit(days, wider) for days, _ in judged):
            settings = wider
            choices.append(choice)
    return Recommendation(tuple(choices), tuple(r for _, own in judged for r in own.remarks))


def recommend_for(table: Table, settings: Settings, name: str) -> Recommendation:
    """What one response supports. Wild readings go first, since they would blur the rest."""
    days, columns = phase_one_with_columns(table, settings, name)
    training = train_mean(days, settings)
    screening = () if settings.screen_spikes else _screening(training)
    if screening:
        settings = replace(settings, screen_spikes=True)
        training = train_mean(days, settings)
    steps = [step.date for step in review_phase_one(table, settings, name).steps]
    slow = _slow_terms(days, training, settings, steps)
    columns = [c for c in columns if not could_hide_damage(table, settings, c)]
    if weather := _weather_terms(days, slow.applied(settings), columns):
        # A slow term may only have stood in for one of these.
        settings = Recommendation(weather).applied(settings)
        days = phase_one_with_columns(table, settings, name)[0]
        slow = _slow_terms(days, train_mean(days, settings), settings, steps)
    return Recommendation((*screening, *weather, *slow.choices), slow.remarks)


def _forward_gain(training: Training, candidate: Candidate, refit: bool) -> float:
    """The share that a term takes off a later day's squared error; 0 if it is not to be trusted.

    Every day counts alike, or frost would drown the rest. But the errors must not grow in sum:
    that sum is ruled by weather not seen before, where a doubtful term does its harm.
    """

    def errors(terms: tuple[Term, ...]) -> Floats:
        residuals = set_up_regression(candidate.profiles, terms, refit=refit).forward_residuals()
        return np.nansum(residuals**2, axis=1)

    without = errors(training.mean.terms)
    try:
        with_term = errors((*training.mean.terms, candidate.term))
    except InputError:  # the term reproduces the response exactly
        return 1.0
    gains = (without - with_term) / np.maximum(without, with_term).clip(1e-300)
    clear = gains.mean() > max(WORTHWHILE_SHARE, WORTHWHILE_ERRORS * standard_error(gains))
    return float(gains.mean()) if clear and with_term.sum() < without.sum() else 0.0


def _screening(training: Training) -> tuple[Choice, ...]:
    wild = training_spikes(training.profiles, training.mean.terms)
    squares = (training.residuals - np.nanmedian(training.residuals, axis=1, keepdims=True)) ** 2
    if not squares[wild].sum() > SPIKES_SHARE * np.nansum(squares):
        return ()
    reason = f"{training.profiles.name} has {counted(wild.sum(), 'wild reading')} in Phase I."
    return (Choice(Addition("screen_spikes"), "screening", reason),)


def _weather_terms(
    days: Profiles, settings: Settings, columns: Sequence[str]
) -> tuple[Choice, ...]:
    """Add the best term while one helps, so that of two like columns only one is taken."""
    training = train_mean(days, settings)
    candidates = list(weather_candidates(days, training, settings, columns))
    gains = [_forward_gain(training, c, settings.mean_refit) for c in candidates]
    if not any(gains):
        return ()
    best = candidates[int(np.argmax(gains))]
    reason = (
        f"With {best.term.label}, the squared error of {days.name} on a later day is "
        f"{max(gains):.0%} smaller."
    )
    if isinstance(column := best.addition.value, str):
        days = where_known(days, column)
        days = days.leave_out(days.counts == 0, f"no value of {column}")
    others = _weather_terms(days, best.addition.applied(settings), columns)
    return (Choice(best.addition, best.term.label, reason), *others)


def _slow_terms(
    days: Profiles, training: Training, settings: Settings, steps: Iterable[dt.date]
) -> Recommendation:
    candidates = list(slow_candidates(days, training, settings, steps))
    choices, remarks = [], []
    for candidate in _best_set(training, candidates, len(settings.responses)):
        term = candidate.term
        if term.kind == "trend" and not spans_a_year(training.profiles.dates):
            remarks.append(
                f"{days.name} drifts in Phase I, but under a year of it cannot tell creep from "
                "the season, so no trend is chosen."
            )
        else:
            reason = _SLOW_REASONS[term.kind].format(name=days.name)
            choices.append(Choice(candidate.addition, term.label, reason))
    return Recommendation(tuple(choices), tuple(remarks))


def _best_set(training: Training, candidates: list[Candidate], responses: int) -> list[Candidate]:
    """Slow terms stand in for each other, so they are judged together, from none and from all."""
    if not candidates:
        return []
    own = len(training.mean.terms)
    terms = (*training.mean.terms, *(candidate.term for candidate in candidates))
    forecast = level_forecast(candidates[0].profiles, terms, training.residuals)
    offered = frozenset(range(own, len(terms)))

    # Within a year a trend is no more than a rival explanation, and has no claim to be cheap.
    costs = COSTS if spans_a_year(training.profiles.dates) else COSTS | {"trend": COSTS["slow"]}

    @remembered
    def worth(chosen: frozenset[int]) -> float:
        # Each response is one more chance of a term that only seems to help.
        cost = sum(costs[terms[k].kind] + np.log(responses) for k in chosen)
        return forecast.score([*range(own), *sorted(chosen)]) - cost

    def climb(chosen: frozenset[int]) -> frozenset[int]:
        best = max((chosen, *(chosen ^ {k} for k in offered)), key=worth)
        return chosen if best == chosen else climb(best)

    best = max(climb(frozenset()), climb(offered), key=worth)
    return [candidates[k - own] for k in sorted(best)]
