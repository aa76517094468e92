"""The control limit of each kind of chart, and how well it is known."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats
from cdfpca_core.chart.mewma.bootstrap import Resampler, bootstrap_limit
from cdfpca_core.chart.mewma.statistic import mewma
from cdfpca_core.model.autocorrelation import autocorrelation
from cdfpca_core.model.folds import standard_error
from cdfpca_core.settings import Settings

PUBLISHED_BLOCK_LENGTH = 3
# High enough to keep real heavy tails, low enough that one absurd day cannot blind the chart.
CALIBRATION_CLIP = 7.0
# A 90 % interval is ±1.645 standard errors of the reference days. The fitted model's own error
# on new days adds to that; the factor is from simulation (docs/validation.md has its coverage).
INTERVAL_ERRORS = 1.645 * 1.75


@dataclass(frozen=True)
class Limit:
    """The control limit h₄.

    ``interval`` is a 90 % interval for the limit that would give the target exactly, and
    ``arl_interval`` one for the ARL₀ that ``value`` gives; a Gaussian limit has neither.
    """

    value: float
    interval: tuple[float, ...]
    arl_interval: tuple[float, ...]
    block_length: int | None
    reachable: bool


def find_limit(reference: Floats, settings: Settings) -> Limit:
    """The limit for standardised scores like ``reference``, (days, m), NaN where missing."""
    weight, arl0 = settings.mewma_lambda, settings.arl0
    if settings.variant == "cafda":
        # Imported here, because its scipy.optimize would slow down every command that only scores.
        from cdfpca_core.chart.mewma.gaussian import gaussian_limit

        return Limit(gaussian_limit(weight, reference.shape[1], arl0), (), (), None, True)
    if settings.variant == "paper":
        block = settings.block_length or PUBLISHED_BLOCK_LENGTH
        rows = _fill_gaps(reference, settings.seed)
        resampler = Resampler(rows, np.zeros(rows.shape[1]), block, flip=False)
    else:
        reference = reference.clip(-CALIBRATION_CLIP, CALIBRATION_CLIP)
        resampler = _prewhitened(reference, settings)
    found = bootstrap_limit(
        resampler, weight, arl0, runs=settings.bootstrap_runs, seed=settings.seed
    )
    # The limit scales with the average T², and so shares its relative error.
    t2 = mewma(reference, weight)[0]
    error = standard_error(t2) / t2.mean()
    # An estimate is too low half the time. One standard error more keeps the promise for most.
    margin = error if settings.variant == "crossfit" else 0.0
    spread = INTERVAL_ERRORS * error * np.array([-1, 1])
    return Limit(
        value=float(found.limit * np.exp(margin)),
        interval=tuple((found.limit * np.exp(spread)).tolist()),
        arl_interval=tuple((arl0 * np.exp((found.slope * (margin + spread)).clip(-5, 5))).tolist()),
        block_length=resampler.block_length,
        reachable=found.reachable,
    )


def _prewhitened(reference: Floats, settings: Settings) -> Resampler:
    """Resample what is new on each day, and rebuild the day-to-day dependence around it.

    Blocks of the scores themselves cut that dependence at every join, and let the one or two
    worst spells of Phase I decide the limit.
    """
    innovations = np.full(reference.shape, np.nan)
    persistence = np.zeros(reference.shape[1])
    for k, column in enumerate(reference.T):
        days = np.flatnonzero(np.isfinite(column))
        x = column[days]
        power = max(x @ x, 1e-300)
        lag_one = x[1:] @ x[:-1] / power
        persistence[k] = np.clip(max(lag_one, _matching(x, settings.mewma_lambda)), -0.9, 0.95)
        new = x - lag_one * np.append(0, x[:-1])
        scale = np.sqrt(power * (1 - persistence[k] ** 2) / max(new @ new, 1e-300))
        innovations[days, k] = new * scale
    rows = _fill_gaps(innovations, settings.seed)
    return Resampler(rows, persistence, settings.block_length or _block_length(rows), flip=True)


def _matching(x: Floats, weight: float) -> float:
    """The AR(1) coefficient that gives the chart's state the variance that it has on ``x``.

    Unlike the lag-one correlation, it feels dependence at every lag that the chart remembers.
    """
    if weight > 0.8:  # too little memory to tell
        return -1.0
    ratio = mewma(x[:, None], weight)[0].sum() / max(x @ x, 1e-300)
    return float((ratio - 1) / (ratio + 1) / (1 - weight))


def _block_length(innovations: Floats) -> int:
    """Long enough to hold spells of large innovations together."""
    correlations = autocorrelation((innovations**2).sum(1), 12)
    faded = np.append(correlations < 2 / np.sqrt(len(innovations)), True)
    return 3 + int(faded.argmax())


def _fill_gaps(scores: Floats, seed: int) -> Floats:
    """Stand in for a missing score with another day's: the chart's state does not fade there."""
    rng = np.random.default_rng(seed)
    filled = scores.copy()
    for column in filled.T:
        gaps = np.isnan(column)
        column[gaps] = rng.choice(column[~gaps], gaps.sum())
    return filled
