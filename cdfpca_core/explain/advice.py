"""Which terms help the mean, and what drives the covariance, judged on held-out days."""

import datetime as dt
from functools import partial

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats
from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.errors import InputError
from cdfpca_core.model.covariance.bandwidths import search_bandwidths
from cdfpca_core.model.covariance.driver import fit_driver
from cdfpca_core.model.folds import standard_error
from cdfpca_core.model.mean.regression import set_up_regression
from cdfpca_core.model.mean.terms import LEVEL, Term
from cdfpca_core.model.mean.training import (
    DRIVER_HALF_LIFE_HOURS,
    train_mean,
)
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.sparse import held_out_loss
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.candidates import (
    Addition,
    Candidate,
    could_hide_damage,
    phase_one_with_columns,
    remembering,
    slow_candidates,
    weather_candidates,
)
from cdfpca_core.pipeline.choosing import choose_terms
from cdfpca_core.record.table import Table
from cdfpca_core.settings import DRIVERS, Settings

# A smaller gain in R² is not worth a remark.
NOTABLE_GAIN = 0.005


def term_gains(
    table: Table, settings: Settings, name: str, cache: StageCache = NO_CACHE
) -> pd.DataFrame:
    """Held-out R² that each term in the mean adds, and that each candidate would add.

    Columns: ``term``, ``column`` (a candidate's, if it has one), ``in_model``, ``gain``,
    ``suggested`` and ``remark``. ``attrs["r_squared"]`` is the model's own held-out R². What is
    suggested is what the recommendation chooses, which judges by later days and not by this gain.
    """
    settings = settings.up_to("mean")
    chosen = [pick.addition for pick in cache(choose_terms, table, settings, name).chosen]
    return cache(_held_out_gains, table, settings, name, chosen)


def _held_out_gains(
    table: Table, settings: Settings, name: str, chosen: list[Addition]
) -> pd.DataFrame:
    days, columns = phase_one_with_columns(table, settings, name)
    training = train_mean(days, settings)
    profiles, terms = training.profiles, training.mean.terms
    steps = [addition.value for addition in chosen if isinstance(addition.value, dt.date)]
    candidates = [
        *weather_candidates(days, training, settings, columns),
        *slow_candidates(days, training, settings, steps),
    ]

    def unexplained(some: tuple[Term, ...], data: Profiles) -> float:
        try:
            regression = set_up_regression(data, some, refit=settings.mean_refit)
        except InputError:  # the terms reproduce the response exactly
            return 0.0
        squares = np.nansum(regression.held_out_residuals() ** 2)
        return float(squares / np.nansum(training.regression.centred**2))

    own = unexplained(terms, profiles)
    rows: list[tuple[str, str | None, bool, float, bool, str]] = []
    for term in terms:
        others = tuple(t for t in terms if t is not term)
        without = unexplained((LEVEL, *others) if term is terms[0] else others, profiles)
        rows.append((term.label, None, True, without - own, False, ""))
    for candidate in candidates:
        term, data = candidate.term, candidate.profiles
        without = own if data.response is profiles.response else unexplained(terms, data)
        gain = without - unexplained((*terms, term), data)
        column, suggested = next(iter(term.columns), None), candidate.addition in chosen
        remark = "" if suggested or gain <= NOTABLE_GAIN else _why_not(table, settings, candidate)
        rows.append((term.label, column, False, gain, suggested, remark))
    frame = pd.DataFrame(
        rows, columns=["term", "column", "in_model", "gain", "suggested", "remark"]
    )
    frame.attrs["r_squared"] = 1 - own
    return frame.sort_values(["in_model", "gain"], ascending=False, ignore_index=True)


def _why_not(table: Table, settings: Settings, candidate: Candidate) -> str:
    column = candidate.addition.value
    if isinstance(column, str) and could_hide_damage(table, settings, column):
        return "helps, but would hide damage if damage changes it too"
    return "no clear help on later days"


def rank_drivers(table: Table, settings: Settings, name: str) -> pd.DataFrame:
    """Every choice of z, best first, by held-out log-likelihood per day below the best.

    Columns: ``driver``, ``column``, ``label``, ``loss``, its standard ``error``, and ``tie`` for
    those within two standard errors of the best.
    """
    days, columns = phase_one_with_columns(table, settings, name)
    training = train_mean(days, settings)
    half_life = training.half_life_hours or settings.half_life_hours or DRIVER_HALF_LIFE_HOURS
    profiles = remembering(days, training.profiles, half_life)
    residuals, hours = training.residuals, profiles.hours
    if profiles.sparse:
        day_losses = partial(held_out_loss, residuals)
    else:
        in_time = search_bandwidths(residuals, profiles.minimum_temperature, hours).best[0]
        day_losses = partial(_held_out_curve_loss, residuals, hours, in_time)
    choices: list[tuple[str, str | None]] = [
        (kind, None) for kind in settings.drivers if kind != "column"
    ]
    choices += [
        ("column", column)
        for column in dict.fromkeys((*settings.further_loads, *columns))
        if np.isfinite(profiles.covariates[column]).any(1).all()
    ]

    def judge(choice: tuple[str, str | None]) -> tuple[str, str | None, str, Floats] | None:
        try:
            driver = fit_driver(profiles, *choice, active=True)
        except InputError:  # the same on every day
            return None
        label = driver.label if driver.active else DRIVERS["none"]
        return *choice, label, day_losses(driver.z(profiles))

    judged = sorted(filter(None, thread_map(judge, choices)), key=lambda row: row[-1].mean())
    rows = []
    for kind, column, label, day_loss in judged:
        excess = day_loss - judged[0][-1]
        loss, error = float(excess.mean()), standard_error(excess)
        rows.append((kind, column, label, loss, error, loss <= 2 * error))
    return pd.DataFrame(rows, columns=["driver", "column", "label", "loss", "error", "tie"])


def driver_sentence(ranking: pd.DataFrame) -> str:
    """What :func:`rank_drivers` means for this structure."""
    ties = ranking[ranking["tie"]]
    if "none" in ties["driver"].to_numpy():
        return (
            "No choice predicts held-out days clearly better than no dependence. This Phase I "
            "gives no reason to let the scatter depend on the weather, though it does little harm."
        )
    best, *others = ties["label"]
    also = f" As good, within chance: {', '.join(others)}." if others else ""
    return f"The scatter depends on the weather, so CD-FPCA is needed. Best is the {best}.{also}"


def _held_out_curve_loss(residuals: Floats, hours: Floats, in_time: float, z: Floats) -> Floats:
    return search_bandwidths(residuals, z, hours, bandwidth_hours=in_time).day_loss
