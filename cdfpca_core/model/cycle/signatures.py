"""The shape that each fault would add to a day's expected curve."""

from dataclasses import dataclass

import numpy as np

from cdfpca_core.arrays import Floats

# The curve may be stopped from above or below at each of so many heights within Phase I's range.
STOPS = 14
LAGS_HOURS = (-9.0, -6.0, -4.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 4.0, 6.0, 9.0, 12.0)
# Plays, as shares of half the usual daily range.
PLAYS = np.array([0.2, 0.35, 0.55, 0.85, 1.3])


@dataclass(frozen=True)
class Signature:
    """One ``cause``: gain, upper stop, lower stop, lag or play.

    ``value`` is a stop's height or a play's half width in the response's unit, or a lag in hours.
    The shape may be there ``least`` to ``most`` times. Once, it would move Phase I's readings by
    ``effect``, as a root mean square.
    """

    cause: str
    value: float
    least: float
    most: float
    effect: float


def fit_signatures(curves: Floats) -> tuple[Signature, ...]:
    """For Phase I's ``curves``, (days, slots). The gain comes first."""
    swing = float(np.median(np.ptp(curves, axis=1))) / 2
    hourly = float(np.diff(curves, axis=1).std()) * curves.shape[1] / 24
    # A gain reaches from a gauge that is wired backwards to one that is far too lively.
    found = [Signature("gain", 1.0, -2.2, 10.0, float(curves.std()))]
    low, high = np.quantile(curves, [0.03, 0.97])
    for height in np.linspace(low, high, STOPS).tolist():
        for cause, beyond in (("upper stop", curves - height), ("lower stop", height - curves)):
            found.append(Signature(cause, height, 0.5, 1.2, float(beyond.clip(0).std())))
    for hours in LAGS_HOURS:
        least, most = (0.0, 1.5) if abs(hours) == 1 else (0.75, 1.25)
        effect = hourly * 24 / np.pi * np.sin(np.pi * abs(hours) / 24)
        found.append(Signature("lag", hours, least, most, float(effect)))
    found += [Signature("play", width, 0.7, 1.3, width) for width in (PLAYS * swing).tolist()]
    return tuple(found)


def with_neighbours(curves: Floats) -> Floats:
    """Each day between the day before and a guess at the next, (days, 3 · slots)."""
    before = np.vstack([curves[:1] - (curves[0, -1] - curves[0, 0]), curves[:-1]])
    return np.hstack([before, curves, curves + (curves[:, -1:] - before[:, -1:])])


def delayed(long_curves: Floats, hours: float) -> Floats:
    """The middle day of :func:`with_neighbours`, so many ``hours`` late."""
    slots = long_curves.shape[1] // 3
    whole, part = divmod(slots - hours * slots / 24, 1)
    early, late = (long_curves[:, int(whole) + k :][:, :slots] for k in (0, 1))
    return (1 - part) * early + part * late


def shapes(signatures: tuple[Signature, ...], long_curves: Floats) -> Floats:
    """What each signature adds to each day of :func:`with_neighbours`, (days, slots, n)."""
    curves = delayed(long_curves, 0)
    widths = np.array([entry.value for entry in signatures if entry.cause == "play"])
    plays = iter(_with_play(long_curves, widths))

    def shape(signature: Signature) -> Floats:
        match signature.cause:
            case "gain":
                return curves
            case "upper stop":
                return np.minimum(signature.value - curves, 0)
            case "lower stop":
                return np.maximum(signature.value - curves, 0)
            case "lag":
                return delayed(long_curves, signature.value) - curves
        return next(plays) - curves

    return np.moveaxis(np.array([shape(signature) for signature in signatures]), 0, -1)


def _with_play(long_curves: Floats, widths: Floats) -> Floats:
    """The curve followed only once it has pulled a width ahead, (widths, days, slots)."""
    slots, play = long_curves.shape[1] // 3, widths[:, None]
    path = [long_curves[:, 0] + 0 * play]
    for pull in long_curves.T[1 : 2 * slots]:
        path.append(np.clip(path[-1], pull - play, pull + play))
    return np.stack(path[slots:], -1)
