"""Simulated bridge records with known truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from cdfpca_core.arrays import Floats

RESPONSE = "frequency_hz"
TEMPERATURE = "temperature_c"
HOURS = np.arange(24) + 0.5
COMPONENT_SIZES_HZ = np.array([4e-3, 2e-3, 1.2e-3])


@dataclass(frozen=True)
class Simulation:
    """A simulated hourly record. Arrays are (days, 24), or (days, 24, responses)."""

    start: str
    temperature: Floats
    responses: Floats
    temperature_seen: Floats

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start, periods=len(self.temperature), unit="us")

    def frame(self, shift: Floats | float = 0.0) -> pd.DataFrame:
        """The record as a logger would give it, with ``shift`` (Hz, broadcast) added."""
        days, _, count = self.responses.shape
        names = [RESPONSE] if count == 1 else [f"mode{k + 1}_hz" for k in range(count)]
        index = pd.date_range(self.start, periods=days * 24, freq="h", unit="us", name="timestamp")
        frame = pd.DataFrame((self.responses + shift).reshape(-1, count), index, names)
        frame[TEMPERATURE] = self.temperature_seen.ravel()
        return frame


def true_mean(temperature: Floats) -> Floats:
    """The expected frequency in Hz: it falls with warmth and rises steeply in frost."""
    return 6.33 - 0.0012 * temperature + 0.012 * np.logaddexp(0, 1 - temperature)


def true_sizes(z: Floats) -> Floats:
    """Root-mean-square size of each component in Hz, (len(z), 3). Eigenvalues are its square."""
    return (1 + 2.5 * expit((2 - z) / 1.5))[:, None] * COMPONENT_SIZES_HZ


def true_shapes(z: Floats) -> Floats:
    """The eigenfunctions (level, sine, cosine), (len(z), 24, 3)."""
    angle = 2 * np.pi * (HOURS - 0.2 * z[:, None]) / 24
    return np.stack([np.ones_like(angle), 2**0.5 * np.sin(angle), 2**0.5 * np.cos(angle)], -1)


def simulate(
    days: int,
    *,
    seed: int = 0,
    start: str = "2019-05-27",
    responses: int = 1,
    correlation: float = 0.5,
    persistence: float = 0.3,
    tail_dof: float | None = None,
    missing: float = 0.31,
    missing_temperature: bool = False,
    driver: str = "min",
    frost_spells: Sequence[tuple[int, int]] = (),
    weather: Floats | None = None,
) -> Simulation:
    """The standard simulation of ``docs/validation.md``, and its variations.

    ``correlation`` ties the scores of several ``responses``; ``persistence`` is their day-to-day
    autocorrelation; ``tail_dof`` gives scores and noise Student-t tails. ``missing`` is the mean
    share of lost readings, whose temperatures go too with ``missing_temperature``. ``driver``
    (min, max, range or none) is what the covariance depends on. ``frost_spells`` are (first
    day, length) of cold snaps added to the weather. ``weather``, (days, 24), takes the place of
    the simulated temperatures.
    """
    rng = np.random.default_rng(seed)
    temperature = _weather(rng, pd.date_range(start, periods=days), frost_spells)
    if weather is not None:
        temperature = weather
    z = {
        "min": temperature.min(1),
        # Both are moved so that about as many days are "cold" as with the minimum.
        "max": temperature.max(1) - 7,
        "range": 2 + 3 * (9.5 - np.ptp(temperature, axis=1)),
        "none": np.full(days, 20.0),
    }[driver]

    shared = correlation**0.5 * _noise(rng, (days, 3, 1), tail_dof)
    own = (1 - correlation) ** 0.5 * _noise(rng, (days, 3, responses), tail_dof)
    innovations = own / (1 - correlation) ** 0.5 if responses == 1 else shared + own
    scores = _autoregression(innovations * (1 - persistence**2) ** 0.5, persistence)
    values = true_shapes(z) @ (scores * true_sizes(z)[..., None])
    values += true_mean(temperature)[..., None] + 4e-3 * _noise(rng, values.shape, tail_dof)

    lost = np.zeros(values.shape, bool)
    if missing:
        rate = rng.beta(6 * missing, 6 * (1 - missing), (days, 1, responses))
        lost = rng.random(values.shape) < rate
    seen = np.where(lost.all(-1) & missing_temperature, np.nan, temperature)
    return Simulation(start, temperature, np.where(lost, np.nan, values), seen)


def _weather(
    rng: np.random.Generator, dates: pd.DatetimeIndex, frost_spells: Sequence[tuple[int, int]]
) -> Floats:
    days = len(dates)
    daily = 12 - 8 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / 365.25)
    daily += _autoregression(rng.normal(0, 2.1, days), 0.8)
    for first, length in frost_spells:
        depth = np.sin(np.linspace(0, np.pi, length + 2)[1:-1]) ** 0.5
        daily[first : first + length] += depth * (-2.5 - daily[first : first + length])
    swing = 3.5 * rng.uniform(0.6, 1.4, (days, 1)) * np.cos(2 * np.pi * (HOURS - 15) / 24)
    time = np.arange(days)[:, None] + HOURS / 24
    return np.interp(time, np.arange(days) + 0.5, daily) + swing


def _noise(rng: np.random.Generator, shape: tuple[int, ...], tail_dof: float | None) -> Floats:
    if tail_dof is None:
        return rng.standard_normal(shape)
    return rng.standard_t(tail_dof, shape) * (1 - 2 / tail_dof) ** 0.5


def _autoregression(innovations: Floats, persistence: float) -> Floats:
    series = innovations.copy()
    series[0] /= (1 - persistence**2) ** 0.5
    for day in range(1, len(series)):
        series[day] += persistence * series[day - 1]
    return series
