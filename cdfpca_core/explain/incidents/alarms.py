"""Episodes of the MEWMA chart and runs of residual alarms, each as an incident."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cdfpca_core.chart.mewma.diagnosis import alarm_runs
from cdfpca_core.explain.amounts import rounded
from cdfpca_core.explain.episodes import Episode, Explanation
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.pipeline.monitoring import Run

# False alarms seldom last so many days.
CLEAR_DAYS = 4


def episode_incidents(
    run: Run,
    episodes: Sequence[Episode],
    explain: Callable[[Episode], Explanation],
    units: Mapping[str, str],
) -> list[Incident]:
    last = run.chart["date"][run.chart["t2"].notna()].max().date()
    incidents = []
    for episode in episodes:
        why, name = explain(episode), episode.responses[0]
        incidents.append(
            Incident(
                key=f"{episode.start} chart",
                date=episode.start,
                onset=why.onset or episode.start,
                end=episode.end if episode.end < last else None,
                responses=episode.responses,
                kind="other",
                size=why.size,
                size_low=why.size - why.margin,
                size_high=why.size + why.margin,
                unit=units.get(name, ""),
                evidence="clear" if episode.days >= CLEAR_DAYS else "weak",
                phase=episode.phase,
                gist=f"{name} was unusual from about {why.onset}",
                explanation=why.sentence,
                severity=(episode.peak_t2 / run.model.control_limit) ** 0.5,
                last_sign=episode.end,
                episodes=(episode,),
            )
        )
    return incidents


def residual_incidents(run: Run) -> list[Incident]:
    incidents = []
    for name, track in run.tracks.items():
        chart, dates = track.chart, track.days.profiles.dates
        scored = chart["residual"].notna().to_numpy()
        for days in alarm_runs(chart["residual_alarm"].to_numpy() == 1, scored):
            if len(days) < CLEAR_DAYS or not track.model.residual_chart:
                continue
            usual = track.model.residual_chart.variance(track.days.z[days]) ** 0.5
            low, size, high = np.quantile(chart["residual"].iloc[days] / usual, [0.25, 0.5, 0.75])
            first, raised, last = dates[days[[0, CLEAR_DAYS - 1, -1]]].tolist()
            gist = f"{name} is {rounded(size, 2)} times as noisy since about {first}"
            incidents.append(
                Incident(
                    key=f"{raised} scatter {name}",
                    date=raised,
                    onset=first,
                    end=last if scored[days[-1] + 1 :].any() else None,
                    responses=(name,),
                    kind="scatter",
                    size=size,
                    size_low=low,
                    size_high=high,
                    unit="times",
                    evidence="clear",
                    phase=1 + (raised > run.model.settings.phase1_end),
                    gist=gist,
                    explanation=f"{gist}.",
                    severity=size,
                    last_sign=last,
                )
            )
    return incidents
