"""The public Python API: read, fit on Phase I, monitor."""

import datetime as dt
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.explain.recommendation import recommend
from cdfpca_core.explain.result import Result
from cdfpca_core.pipeline.fitting import Model, fit_model
from cdfpca_core.reading import load_sources, read_table, table_from_frame
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.table import Table
from cdfpca_core.settings import SPECS, Settings
from cdfpca_core.simulation.example import example_table


def read(*files: str | os.PathLike[str], **options: Any) -> Table:
    """Read one or more monitoring files into one table.

    Everything is guessed unless given in ``options``, such as ``time="TIMESTAMP"``; they are
    listed in ``docs/input-formats.md``. ``Table.frame`` holds the readings.
    """
    return read_table(load_sources(files), ReadOptions(**options))


def fit(
    data: Table | pd.DataFrame,
    *,
    response: str | Sequence[str],
    covariate: str | None = None,
    phase1_end: dt.date | str,
    recommended: bool = False,
    **settings: Any,
) -> Model:
    """Learn the sound structure's behaviour from Phase I, which includes ``phase1_end``.

    ``data`` is a table from :func:`read`, or a DataFrame with a time index or column. Without
    ``covariate``, the temperature's column, a yearly cycle stands in for it. Further ``settings``
    are listed in ``docs/settings.md``. The method is that of Wittenberg, Neumann, Maes and
    Gertheiss, "Covariate-Dependent Functional Principal Component Analysis for SHM".
    ``recommended`` adds the terms that Phase I supports; ``Model.recommended`` names them as flags.

    >>> data = example()
    >>> model = fit(data, response="frequency_hz", covariate="temperature_c",
    ...             phase1_end="2021-03-31")
    >>> len(monitor(model, data).chart)
    1101
    """
    if unknown := [name for name in settings if name not in SPECS]:
        raise InputError(f"There is no setting {unknown[0]!r}. Choose from {', '.join(SPECS)}.")
    values: dict[str, Any] = {"responses": response, "phase1_end": phase1_end, **settings}
    table, asked = _table(data), Settings(covariate=covariate, **values)
    if not recommended:
        return fit_model(table, asked)
    advice = recommend(table, asked)
    return replace(fit_model(table, advice.applied(asked)), recommended=advice.flags)


def monitor(
    model: Model, data: Table | pd.DataFrame, *, offsets: Sequence[dt.date | str] = ()
) -> Result:
    """Chart every calendar day of ``data`` with the frozen ``model``, from a zero state.

    ``offsets`` are days after Phase I on which a known, harmless cause changed the level.
    """
    settings = model.settings.with_later_offsets(offsets)
    return Result([replace(model, settings=settings)], _table(data))


def example() -> Table:
    """The built-in simulated bridge: 1,101 hourly days, of which 675 are for training."""
    return example_table()


def _table(data: Table | pd.DataFrame) -> Table:
    return data if isinstance(data, Table) else table_from_frame(data)
