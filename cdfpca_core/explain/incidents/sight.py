"""What would raise an incident, what could not be seen, and how often one is false."""

from dataclasses import dataclass

from cdfpca_core.pipeline.corrected import CorrectedSeries
from cdfpca_core.pipeline.monitoring import Track


@dataclass(frozen=True)
class Sight:
    """Of one response.

    ``smallest_step`` would raise an incident within 7 scored days nine times in ten, in the
    present weather, and ``usual_step`` on calm days. ``unseen`` is a clause that says which kinds
    cannot be seen now and why, and is empty if all can.
    """

    smallest_step: float
    usual_step: float
    unseen: str = ""


def sight(track: Track, series: CorrectedSeries) -> Sight:
    unseen = "a change of sensitivity or lag cannot be seen with so few readings a day"
    return Sight(series.smallest_step, series.usual_step, unseen * track.model.sparse)


def false_incident_sentence(arl0: float) -> str:
    return (
        f"On a sound structure, expect at most about one false clear incident in {arl0:,.0f} days, "
        "and weak ones more often."
    )
