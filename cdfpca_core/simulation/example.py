"""The built-in example: a simulated bridge with frost and a small added mass."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from cdfpca_core.model.profiles import within
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.record.account import Account
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Period, Settings
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, simulate

ADDED_MASS_HZ = -0.012
EXAMPLE_SETTINGS = Settings(
    responses=(RESPONSE,),
    covariate=TEMPERATURE,
    phase1_end=pd.Timestamp("2021-03-31"),
    events=(Period(pd.Timestamp("2021-05-18"), pd.Timestamp("2021-05-27"), "Added mass"),),
)


@cache
def example_table() -> Table:
    """1,101 days with two frost spells in training, one afterwards, and the ten-day event."""
    record = simulate(1101, seed=1, frost_spells=[(235, 12), (620, 12), (965, 12)])
    loaded = within(record.dates.to_numpy(), EXAMPLE_SETTINGS.events)
    frame = record.frame(np.where(loaded, ADDED_MASS_HZ, 0)[:, None, None])
    rounded = frame.round({RESPONSE: 5, TEMPERATURE: 2})
    table = table_from_frame(rounded, units={RESPONSE: "Hz", TEMPERATURE: "°C"})
    return replace(table, account=Account(notes=("These readings are simulated.",)))


def example_project() -> Project:
    return Project(example_table(), EXAMPLE_SETTINGS, simulated=True)
