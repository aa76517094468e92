"""Which one cause explains a stretch of days best, and how large it is.

Each day's residuals are Gaussian under its own covariance, times a scale that varies from day to
day. So a day that is merely wild speaks for no signature, and counts little.
"""

from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.arrays import Floats, Integers
from cdfpca_core.model.cycle.days import CycleDays

# The least that matters: a share of the daily movement, hours, and a multiple of the scatter.
FLOORS = {"sensitivity": 0.1, "lag": 0.5, "scatter": 1.5}
# No day counts for more than this, in log likelihood, so it takes several to convince...
MOST_DAILY_EVIDENCE = 6.0
# ...and no more than this when causes are compared.
MOST_DAILY_GAIN = 40.0
# A stop or a play is chosen among many to fit, so it must gain this much more than the others.
CHOICE_COST = 4.0
# Another kind is a close rival if it gains this share of what the best does.
RIVAL_SHARE = 0.6
# The signature of more scatter, which has no shape.
SCATTER = -1


@dataclass(frozen=True)
class Diagnosis:
    """The ``signature``, by its index, is there ``times`` over; for scatter, that is the variance.

    ``size`` ± ``sd`` is a share of the daily movement, hours, or a multiple of the scatter.
    ``evidence`` is the log likelihood ratio against a sound structure, with each day's part capped.
    ``gains`` has the same for every signature, hardly capped, and last for scatter.
    """

    kind: str
    cause: str
    signature: int
    times: float
    size: float
    sd: float
    evidence: float
    rival: str
    gains: Floats

    @property
    def matters(self) -> bool:
        return abs(self.size) >= FLOORS[self.kind]


def diagnose(days: CycleDays, rows: Integers) -> Diagnosis:
    """Of the days ``rows``, all after Phase I."""
    times, errors = _fit(days, rows)
    variance = _variance(days, rows)
    each = np.column_stack(
        [_shape_gains(days, rows, slice(None), times), _scatter_gains(days, rows, variance)]
    )
    gains = each.clip(-MOST_DAILY_GAIN, MOST_DAILY_GAIN).sum(0)
    causes = np.array([*(entry.cause for entry in days.signatures), "scatter"])
    chosen = ~np.isin(causes, ("gain", "lag", "scatter"))
    best = int((gains - CHOICE_COST * chosen).argmax())
    cause, lag = str(causes[best]), int(np.where(causes == "lag", gains, -np.inf).argmax())
    by_kind = {
        "sensitivity": gains[~np.isin(causes, ("lag", "play", "scatter"))].max(),
        "lag": gains[lag],
        "scatter": gains[SCATTER],
    }
    # Play both shrinks the movement and delays it. It goes by the name of the plainer effect.
    shown = best if cause != "play" else (lag if gains[lag] > gains[0] else 0)
    if cause == "scatter":
        kind, size, best = "scatter", variance**0.5, SCATTER
        sd = size / 2 * (days.inflation / (1 / days.variances[2, rows]).sum()) ** 0.5
    else:
        kind = "lag" if causes[shown] == "lag" else "sensitivity"
        unit = {"gain": 1.0, "lag": days.signatures[shown].value}.get(causes[shown], -1.0)
        size, sd = times[shown] * unit, errors[shown] * abs(unit)
    rival = max((other for other in by_kind if other != kind), key=lambda other: by_kind[other])
    if cause == "play":
        rival = "lag" if kind == "sensitivity" else "sensitivity"
    elif by_kind[rival] < RIVAL_SHARE * gains[best]:
        rival = ""
    amount = variance if best == SCATTER else float(times[best])
    evidence = float(each[:, best].clip(-MOST_DAILY_EVIDENCE, MOST_DAILY_EVIDENCE).sum())
    return Diagnosis(kind, cause, best, amount, float(size), float(sd), evidence, rival, gains)


def daily_evidence(days: CycleDays, rows: Integers, signature: int, times: float) -> Floats:
    """Each day's capped log likelihood ratio for a fault of that size. Zero if it cannot show."""
    gains = (
        _scatter_gains(days, rows, times)
        if signature == SCATTER
        else _shape_gains(days, rows, slice(signature, signature + 1), np.array([times]))[:, 0]
    )
    return gains.clip(-MOST_DAILY_EVIDENCE, MOST_DAILY_EVIDENCE)


def best_daily_gains(days: CycleDays, rows: Integers) -> Floats:
    """How well any one signature explains each day by itself."""
    least, most = np.array([(entry.least, entry.most) for entry in days.signatures]).T
    times = (days.scores[rows] / (days.information[rows] + 1e-12)).clip(least, most)
    return _shape_gains(days, rows, slice(None), times).max(1)


def without(days: CycleDays, found: Diagnosis) -> CycleDays:
    """The days with a signature taken out, so that only their scatter is left to judge."""
    rows, own = np.arange(len(days.dates)), slice(found.signature, found.signature + 1)
    squares = _left(days, rows, own, np.array([found.times]))[:, 0]
    return replace(days, squares=squares, scores=np.zeros_like(days.scores))


def _left(days: CycleDays, rows: Integers, which: slice, times: Floats) -> Floats:
    explained = times * (2 * days.scores[rows, which] - times * days.information[rows, which])
    return (days.squares[rows, None] - explained).clip(0)


def _fit(days: CycleDays, rows: Integers) -> tuple[Floats, Floats]:
    """How many times each signature is there, with its standard error."""
    least, most = np.array([(entry.least, entry.most) for entry in days.signatures]).T
    scores, information = days.scores[rows], days.information[rows]
    times, counts = np.zeros(len(least)), days.freedom[rows, None] + days.steadiness
    for _ in range(3):
        weights = counts / (days.steadiness + _left(days, rows, slice(None), times))
        total = (weights * information).sum(0) + 1e-12
        times = ((weights * scores).sum(0) / total).clip(least, most)
    return times, (days.inflation / total) ** 0.5


def _variance(days: CycleDays, rows: Integers) -> float:
    """The typical day's, over the usual. Less scatter is no fault."""
    freedom = days.freedom[rows]
    median_square = freedom * (1 - 2 / (9 * freedom)) ** 3
    return max(float(np.median(days.squares[rows] / median_square)), 1.0)


def _shape_gains(days: CycleDays, rows: Integers, which: slice, times: Floats) -> Floats:
    prior, left = days.steadiness, _left(days, rows, which, times)
    ratio = (prior + days.squares[rows, None]) / (prior + left)
    return (days.freedom[rows, None] + prior) / 2 * np.log(ratio) / days.inflation


def _scatter_gains(days: CycleDays, rows: Integers, variance: float) -> Floats:
    prior, squares = days.steadiness, days.squares[rows]
    ratio = (prior + squares) / (prior * variance + squares)
    gains = (days.freedom[rows] + prior) / 2 * np.log(ratio) + prior / 2 * np.log(variance)
    return gains / days.inflation
