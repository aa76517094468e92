"""Which terms help the mean, and what drives the covariance, judged on held-out days."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cdfpca_core.arrays import Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.bandwidths import search_bandwidths
from cdfpca_core.model.driver import fit_driver
from cdfpca_core.model.folds import standard_error
from cdfpca_core.model.mean import set_up_regression
from cdfpca_core.model.memory import MEMORY, with_memory
from cdfpca_core.model.profiles import Profiles, build_profiles
from cdfpca_core.model.sparse import curves_or_levels, held_out_loss
from cdfpca_core.model.terms import LEVEL, Term, smooth_term
from cdfpca_core.model.training import (
    DRIVER_HALF_LIFE_HOURS,
    choose_half_life,
    phase_one,
    train_mean,
)
from cdfpca_core.parallel import thread_map
from cdfpca_core.quality.roles import is_housekeeping, is_weather
from cdfpca_core.record.table import Table
from cdfpca_core.settings import DRIVERS, Settings

MOST_CANDIDATE_COLUMNS = 12
WORTHWHILE_GAIN = 0.005


def term_gains(table: Table, settings: Settings, name: str) -> pd.DataFrame:
    """Held-out R² that each term in the mean adds, and that each candidate would add.

    Columns: ``term``, ``column`` (a candidate's, if it has one), ``in_model``, ``gain``,
    ``suggested`` and ``remark``. ``attrs["r_squared"]`` is the model's own held-out R².
    """
    days, columns = _with_candidates(table, settings, name)
    training = train_mean(days, settings)
    profiles, terms = training.profiles, training.mean.terms
    candidates: list[tuple[Term, Profiles]] = []
    if not settings.thermal_memory:
        remembering = _remembering(days, profiles, choose_half_life(days, settings))
        candidates.append((smooth_term(remembering, MEMORY), remembering))
    if not settings.weekday:
        candidates.append((Term("weekday"), profiles))
    for column in columns:
        known = np.isfinite(profiles.covariates[column])
        subset = replace(profiles, response=np.where(known, profiles.response, np.nan))
        if subset.counts.sum() >= 0.8 * profiles.counts.sum():
            try:
                candidates.append((smooth_term(subset, column), subset))
            except InputError:  # a constant column has nothing to offer
                continue

    def errors(some: tuple[Term, ...], data: Profiles) -> Floats:
        try:
            residuals = set_up_regression(
                data, some, refit=settings.mean_refit
            ).held_out_residuals()
        except InputError:  # the terms reproduce the response exactly
            return np.zeros(len(data.dates))
        return np.nansum(residuals**2, axis=1) / np.nansum(training.regression.centred**2)

    own = errors(terms, profiles)
    rows: list[tuple[str, str | None, bool, float, bool, str]] = []
    for term in terms:
        others = tuple(t for t in terms if t is not term)
        gain = (errors(others if term is not terms[0] else (LEVEL, *others), profiles) - own).sum()
        rows.append((term.label, None, True, gain, False, ""))
    for term, data in candidates:
        without = own if data.response is profiles.response else errors(terms, data)
        gains = without - errors((*terms, term), data)
        gain = gains.sum()
        helps = gain > max(WORTHWHILE_GAIN, len(gains) * standard_error(gains))
        source = term.columns[0] if term.columns else None
        # Another gauge, or the response's own raw signal, predicts well and hides all damage.
        doubtful = helps and source in columns and not _is_weather(table, source)
        remark = "helps, but would hide damage if damage changes it too" if doubtful else ""
        rows.append((term.label, source, False, gain, bool(helps and not doubtful), remark))
    frame = pd.DataFrame(
        rows, columns=["term", "column", "in_model", "gain", "suggested", "remark"]
    )
    frame.attrs["r_squared"] = float(1 - own.sum())
    return frame.sort_values(["in_model", "gain"], ascending=False, ignore_index=True)


def rank_drivers(table: Table, settings: Settings, name: str) -> pd.DataFrame:
    """Every choice of z, best first, by held-out log-likelihood per day below the best.

    Columns: ``driver``, ``column``, ``label``, ``loss``, its standard ``error``, and ``tie`` for
    those within two standard errors of the best.
    """
    days, columns = _with_candidates(table, settings, name)
    training = train_mean(days, settings)
    half_life = training.half_life_hours or settings.half_life_hours or DRIVER_HALF_LIFE_HOURS
    profiles = _remembering(days, training.profiles, half_life)
    residuals, hours = training.residuals, profiles.hours
    if profiles.sparse:
        day_losses = partial(held_out_loss, residuals)
    else:
        in_time = search_bandwidths(residuals, profiles.minimum_temperature, hours).best[0]
        day_losses = partial(_held_out_curve_loss, residuals, hours, in_time)
    choices: list[tuple[str, str | None]] = [(kind, None) for kind in DRIVERS if kind != "column"]
    choices += [
        ("column", column)
        for column in dict.fromkeys((*settings.covariates[1:], *columns))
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


def _with_candidates(table: Table, settings: Settings, name: str) -> tuple[Profiles, list[str]]:
    """Phase I with the unused columns carried along, except the logger's own and text."""
    frame = table.frame.loc[: str(settings.phase1_end)]
    used = (*settings.responses, *settings.covariates)
    columns = [
        column.name
        for column in table.columns
        if column.name in frame
        and column.name not in used
        and not column.strays
        and not is_housekeeping(column.name)
        and not frame[column.name].dropna().is_monotonic_increasing
    ][:MOST_CANDIDATE_COLUMNS]
    build = partial(build_profiles, table.frame, name, settings, also=columns)
    return phase_one(curves_or_levels(build, settings), settings), columns


def _is_weather(table: Table, column: str) -> bool:
    return is_weather(column, table.units.get(column), table.frame[column].dropna().to_numpy())


def _remembering(days: Profiles, training: Profiles, half_life: float) -> Profiles:
    remembered = with_memory(days, half_life).select(np.isin(days.dates, training.dates))
    return replace(training, covariates=remembered.covariates)
