"""Simulated sound structures that creep, lag, wander, surge or jump, as real ones do."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cdfpca_core.arrays import Floats
from cdfpca_core.simulation.bridge import Simulation, simulate

CASES = (
    "standard",
    "creep",
    "settle",
    "season",
    "mass",
    "wander",
    "spikes",
    "jump",
    "winter",
    "surges",
)


@dataclass(frozen=True)
class HardCase:
    """``added`` is what the case adds to the standard ``record``, in Hz, (days, 24)."""

    record: Simulation
    added: Floats
    phase1_end: dt.date

    def frame(self, daily_shift: Floats | float = 0.0) -> pd.DataFrame:
        """The readings, with a further shift in Hz for each day."""
        return self.record.frame((self.added + np.reshape(daily_shift, (-1, 1)))[..., None])


def hard_case(
    name: str, seed: int, *, further_days: int = 1100, weather: pd.Series | None = None
) -> HardCase:
    """One of ``CASES``, as ``docs/validation.md`` defines them.

    ``weather`` is an hourly temperature of whole calendar years, to use in place of the simulated
    one. The seed chooses the year to start in, and its first year follows its last.
    """
    first, training = ("11-01", 150) if name == "winter" else ("05-27", 365)
    days, year, temperature = training + further_days, 2019, None
    if weather is not None:
        years = weather.index.year.unique()
        year = years[seed % len(years)]
        skipped = weather.index.searchsorted(f"{year}-{first}")
        temperature = np.resize(np.roll(weather.to_numpy(), -skipped), (days, 24))
    record = simulate(days, seed=seed, start=f"{year}-{first}", weather=temperature)
    added_mhz = _added(name, record, training, np.random.default_rng([seed, 1]))
    return HardCase(record, added_mhz / 1000, record.dates[training - 1].date())


def _added(name: str, record: Simulation, training: int, rng: np.random.Generator) -> Floats:
    x = record.temperature
    day = np.arange(x.size).reshape(x.shape) / 24
    match name:
        case "standard":
            return np.zeros(x.shape)
        case "creep":
            return -6 * day / 365.25
        case "settle":
            return -25 * (1 - np.exp(-day / 365.25 / 1.5))
        case "season":
            day_of_year = record.dates.day_of_year.to_numpy()[:, None] + day % 1
            return 6 * np.sin(2 * np.pi * (day_of_year - 20) / 365.25)
        case "mass":
            past = pd.Series(x.ravel()).ewm(halflife=240).mean().to_numpy()
            return 1.5 * (x - past.reshape(x.shape))
        case "wander":
            shocks = rng.normal(0, 4 * (1 - 0.98**2) ** 0.5, len(x))
            shocks[0] = rng.normal(0, 4)
            return lfilter([1], [1, -0.98], shocks)[:, None] + np.zeros(x.shape)
        case "spikes":
            sizes = rng.choice([-1, 1], x.shape) * rng.uniform(60, 200, x.shape)
            return np.where(rng.random(x.shape) < 0.003, sizes, 0)
        case "jump":
            return np.where(day >= training // 2, 20.0, 0)
        case "surges":
            rises = np.where(rng.random(len(x)) < 4 / 365, rng.exponential(20, len(x)), 0)
            return lfilter([1], [1, -(0.5 ** (1 / 30))], rises)[:, None] + np.zeros(x.shape)
        case "winter":
            return -0.04 * (x - 14).clip(0) ** 2
    raise ValueError(f"{name!r} is not one of {CASES}")
