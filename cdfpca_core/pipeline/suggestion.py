"""Settings to start from, for a table and a choice of columns."""

from collections.abc import Sequence
from dataclasses import replace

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
    return with_columns(table, None, [response], covariate) if response and covariate else None


def with_columns(
    table: Table, settings: Settings | None, responses: Sequence[str], covariate: str
) -> Settings:
    """Choose the columns, and drop whatever in ``settings`` gave them another part."""
    if settings is None:
        days = table.frame[responses[0]].dropna().index.normalize().unique()
        end = days[int(TRAINING_SHARE * (len(days) - 1))]
        guess = Settings(responses=tuple(responses), covariate=covariate, phase1_end=end)
        return avoiding_steps(table, guess)
    extra = tuple(n for n in settings.extra_covariates if n not in (*responses, covariate))
    kept = set(settings.interaction) <= {covariate, *extra}
    if settings.driver_column in responses:
        settings = replace(settings, driver="min", driver_column=None, bandwidth_covariate=None)
    if covariate != settings.covariate:
        settings = replace(settings, bandwidth_covariate=None)
    return replace(
        settings,
        responses=tuple(responses),
        covariate=covariate,
        extra_covariates=extra,
        interaction=settings.interaction if kept else (),
    )
