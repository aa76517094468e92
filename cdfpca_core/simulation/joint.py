"""A simulated expansion joint, sound or with one of the faults that joints and gauges have."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cdfpca_core.arrays import Floats
from cdfpca_core.simulation.bridge import TEMPERATURE, simulate

OPENING = "joint_mm"
CASES = ("sound", "step", "seizing", "friction", "closed", "clock", "noisy", "runaway")
# A step in mm, the share of movement lost, the play in °C, the temperature at which the joint
# closes, hours late, further noise in mm, and the mm that grow e-fold every 30 days.
SIZES = dict(zip(CASES, (0.0, 3.0, 0.2, 1.5, 20.0, 3.0, 1.0, 0.2), strict=True))
TRAINING_DAYS = 548


@dataclass(frozen=True)
class Joint:
    """Hourly series. ``deck`` is the deck's temperature, and only that of the ``air`` is measured.

    The joint moves by ``gain`` mm per °C of the deck, and by ``rest`` for other reasons.
    """

    times: pd.DatetimeIndex
    air: Floats
    deck: Floats
    rest: Floats
    gain: float
    phase1_end: dt.date
    seed: int

    def frame(
        self, case: str = "sound", onset: dt.date | str | None = None, size: float | None = None
    ) -> pd.DataFrame:
        """The readings, with one of ``CASES`` from the day ``onset``, by default of ``SIZES``."""
        opening = self._opening(self.deck)
        if case != "sound":
            first = int(self.times.searchsorted(pd.Timestamp(onset or self.phase1_end)))
            opening[first:] = self._faulty(case, first, SIZES[case] if size is None else size)
        return pd.DataFrame({OPENING: opening, TEMPERATURE: self.air}, self.times)

    def _opening(self, deck: Floats) -> Floats:
        return 40 + self.gain * deck + self.rest

    def _faulty(self, case: str, first: int, size: float) -> Floats:
        """The readings from the hour ``first`` on."""
        sound, deck = self._opening(self.deck), self.deck
        match case:
            case "step":
                return sound[first:] + size
            case "seizing":
                return self._opening(deck - size * (deck - deck[first]))[first:]
            case "friction":
                return self._opening(_with_play(deck, first, size))[first:]
            case "closed":
                return self._opening(deck.clip(max=size))[first:]
            case "clock":
                hours = np.arange(len(sound))
                return np.interp(hours[first:] - size, hours, sound)
            case "noisy":
                return np.random.default_rng([self.seed, 3]).normal(sound[first:], size)
            case "runaway":
                return sound[first:] + size * np.expm1(np.arange(len(sound) - first) / 24 / 30)
        raise ValueError(f"{case!r} is not one of {CASES}")


def simulate_joint(
    further_days: int = 144,
    *,
    seed: int = 0,
    start: str = "2014-10-01",
    training_days: int = TRAINING_DAYS,
    weather: pd.Series | None = None,
    gain: float = 1.1,
    half_life_hours: float = 4.0,
    sun: float = 3.0,
    noise: float = 0.15,
) -> Joint:
    """The joint of ``docs/validation.md``.

    ``weather`` is an hourly temperature of whole calendar years that include ``start``, to use in
    place of the simulated one. Its first year follows its last.
    """
    days, rng = training_days + further_days, np.random.default_rng([seed, 2])
    if weather is None:
        air = simulate(days, seed=seed, start=start).temperature.ravel()
    else:
        air = np.resize(np.roll(weather.to_numpy(), -weather.index.searchsorted(start)), days * 24)
    turn = 2 * np.pi * np.arange(24) / 24
    sunshine, *sizes = lfilter([(1 - 0.4**2) ** 0.5], [1, -0.4], rng.standard_normal((4, days)))
    warmth = np.outer((1 + 0.6 * sunshine).clip(0), np.sin(turn - 2 * np.pi * 0.27).clip(0))
    deck = pd.Series(air + sun * warmth.ravel()).ewm(halflife=half_life_hours).mean().to_numpy()
    shapes = np.array([np.full(24, 0.5), 0.25 * np.cos(turn / 2), 0.15 * np.cos(turn)])
    rest = (np.transpose(sizes) @ shapes).ravel() + rng.normal(0, noise, days * 24)
    times = pd.date_range(start, periods=days * 24, freq="h", unit="us", name="timestamp")
    return Joint(times, air, deck, rest, gain, times[training_days * 24 - 1].date(), seed)


def _with_play(deck: Floats, first: int, play: float) -> Floats:
    """From ``first`` on, the joint moves only when the deck has pulled ``play`` ahead of it."""
    followed = deck.copy()
    for hour in range(max(first, 1), len(deck)):
        followed[hour] = min(max(followed[hour - 1], deck[hour] - play), deck[hour] + play)
    return followed
