"""Settings to start from, for a table and a choice of columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cdfpca_core.pipeline.review import avoiding_steps
from cdfpca_core.quality.roles import guess_columns
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

TRAINING_SHARE = 0.6


def suggest_settings(table: Table, earlier: Settings | None = None) -> Settings | None:
    """``earlier`` if the table has its columns, else a guess; None if there is none to make."""
    if earlier and all(name in table.frame for name in (*earlier.responses, *earlier.covariates)):
        return earlier
    response, covariate = guess_columns(table)
    return with_roles(table, None, [response], covariate) if response else None


def after_adding(before: Table, after: Table, settings: Settings | None) -> Settings | None:
    """A temperature that arrives in a file of its own is taken, if it reaches into Phase I."""
    if settings is None:
        return suggest_settings(after)
    if settings.covariate or (temperature := guess_columns(after)[1]) is None:
        return settings
    known = after.frame.loc[: str(settings.phase1_end), temperature].count()
    if temperature in before.frame or not known:
        return settings
    return with_roles(after, settings, settings.responses, temperature, settings.further_loads)


def with_roles(
    table: Table,
    settings: Settings | None,
    responses: Sequence[str],
    covariate: str | None,
    loads: Sequence[str] = (),
) -> Settings:
    """Choose the columns, and drop whatever in ``settings`` gave them another part."""
    loads = tuple(name for name in loads if name not in (*responses, covariate))
    roles: dict[str, Any] = {
        "responses": tuple(responses),
        "covariate": covariate,
        "extra_covariates": loads,
    }
    if settings is None:
        days = table.frame[responses[0]].dropna().index.normalize().unique()
        end = days[int(TRAINING_SHARE * (len(days) - 1))]
        return avoiding_steps(table, Settings(**roles, phase1_end=end))
    covariates = {covariate, *loads}
    roles["load_memory"] = tuple(name for name in settings.load_memory if name in covariates)
    if not set(settings.interaction) <= covariates:
        roles["interaction"] = ()
    if covariate != settings.covariate:
        roles["bandwidth_covariate"] = None
    if covariate is None:
        roles |= {"thermal_memory": False, "slow_memory": False}
    without_temperature = covariate is None and settings.driver not in ("column", "none")
    if settings.driver_column in responses or without_temperature:
        roles |= {"driver": "min", "driver_column": None, "bandwidth_covariate": None}
    return replace(settings, **roles)
