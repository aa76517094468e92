"""What would raise an incident, what could not be seen, and how often one is false."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cdfpca_core.model.cycle.days import CycleDays
from cdfpca_core.pipeline.corrected import CorrectedSeries
from cdfpca_core.pipeline.cycle import WatchedCycle
from cdfpca_core.pipeline.monitoring import Run, Track

# A sensitivity or lag is seen if so many days like the last ones measure it to this many errors...
CYCLE_DAYS, CYCLE_SDS = 28, 4.0
# ...at this size: half the daily movement, and three hours.
GROSS = {"sensitivity": 0.5, "lag": 3.0}
# The present weather is that of so many scored days.
PRESENT_DAYS = 7


@dataclass(frozen=True)
class DetectionLimit:
    """Of one response.

    ``smallest_step`` would raise an incident within 7 scored days nine times in ten, in the
    present weather, and ``usual_step`` on calm days. ``unseen`` is a clause that says which kinds
    cannot be seen now and why, and is empty if all can.
    """

    smallest_step: float
    usual_step: float
    unseen: str = ""


def detection_limit(
    run: Run,
    name: str,
    series: CorrectedSeries,
    watched: WatchedCycle | None,
    steps: Mapping[str, float],
) -> DetectionLimit:
    """``steps`` are the smallest that the response's own MEWMA finds on mild and on cold days."""
    steps = {} if run.model.joint else steps
    cycle = watched.days if watched else None
    track, present, usual = run.tracks[name], series.smallest_step, series.usual_step
    days = track.chart[track.chart["t2"].notna()].tail(PRESENT_DAYS)
    # The MEWMA raises nothing new while it is in alarm, and its trial knows only Phase I's weather.
    if len(days) and not days[["alarm", "extrapolated"]].any(axis=None):
        cold = (days["min_temperature"] <= run.model.settings.cold_threshold).any()
        present = min(present, steps.get("cold" if cold else "mild", np.inf))
    return DetectionLimit(present, min(usual, steps.get("mild", np.inf)), _unseen(track, cycle))


def false_incident_sentence(arl0: float) -> str:
    return (
        f"On a sound structure, expect at most about one false clear incident in {arl0:,.0f} days, "
        f"and a weak one in about {arl0 / 2:,.0f}."
    )


def _unseen(track: Track, cycle: CycleDays | None) -> str:
    both, scored = "a change of sensitivity or lag", track.days.profiles
    recent = scored.dates[scored.usable][-CYCLE_DAYS:]
    if not cycle or 2 * (judged := np.isin(cycle.dates, recent)).sum() < len(recent):
        return f"{both} cannot be seen with so few readings a day"
    errors = (cycle.inflation / CYCLE_DAYS / (1 / cycle.variances[:2, judged]).mean(1)) ** 0.5
    hidden = [kind for kind, sd in zip(GROSS, errors, strict=True) if CYCLE_SDS * sd > GROSS[kind]]
    if not hidden:
        return ""
    return f"the daily cycle is too weak to show a change of {' or '.join(hidden)}"
