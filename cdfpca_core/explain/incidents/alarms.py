"""Episodes of the MEWMA chart and runs of residual alarms, as signs of something unusual."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cdfpca_core.chart.mewma.diagnosis import alarm_runs
from cdfpca_core.explain.amounts import rounded, signed_amount
from cdfpca_core.explain.episodes import Episode, Explanation
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.sign import Sign
from cdfpca_core.pipeline.corrected import CorrectedSeries
from cdfpca_core.pipeline.monitoring import Run, Track

# Residual alarms count once there are so many in a row.
RESIDUAL_DAYS = 4
# An alarm that no other chart bears out is clear once it has lasted so many scored days, or has
# reached this many times the limit on several.
CLEAR_DAYS, GROSS_DAYS, GROSS_FACTOR = 21, 3, 5.0
# The baseline stands plainly off Phase I's from this many daily scatters.
DISPLACED = 0.75


def episode_signs(
    run: Run,
    episodes: Sequence[Episode],
    explain: Callable[[Episode], Explanation],
    corrected: Mapping[str, CorrectedSeries],
    units: Mapping[str, str],
) -> list[Sign]:
    """An alarm on a day in progress may yet go, so it is no sign until that day is complete."""
    chart = run.chart.set_index(run.chart["date"].dt.date)
    last, signs = chart.index[chart["t2"].notna()].max(), []
    for episode in episodes:
        if chart.at[episode.start, "provisional"]:
            continue
        why, name, excess = explain(episode), episode.responses[0], episode.peak_t2
        excess /= run.model.control_limit
        gross = episode.days >= GROSS_DAYS and excess >= GROSS_FACTOR
        onset, over = why.onset or episode.start, episode.end < last
        gist = f"{name} turned unusual about {onset}"
        if abs(why.size) > why.margin:
            gist = (
                f"{name} departed by {signed_amount(why.size, units.get(name, ''))} about {onset}"
            )
        scatter = corrected[name].trained.dynamics.unit
        incident = Incident(
            key=f"{episode.start} chart",
            date=episode.start,
            onset=onset,
            end=episode.end if over else None,
            responses=episode.responses,
            kind="other",
            size=why.size,
            size_low=why.size - why.margin,
            size_high=why.size + why.margin,
            unit=units.get(name, ""),
            evidence="clear" if gross or episode.days >= CLEAR_DAYS else "weak",
            phase=episode.phase,
            gist=gist,
            explanation=why.sentence,
            severity=float(np.fmax(excess**0.5, abs(why.size) / scatter)),
            last_sign=episode.end,
            episodes=(episode,),
        )
        behind = (
            tuple(str(chart.at[episode.start, "responses"]).split("; "))
            if run.model.joint
            else (name,)
        )
        move = _displacement(corrected[behind[0]], episode.start)
        signs.append(Sign(incident, "alarm", episode.start, episode.end, behind, move))
    return signs


def residual_signs(run: Run) -> list[Sign]:
    signs = []
    for name, track in run.tracks.items():
        chart = track.chart
        scored = (chart["residual"].notna() & (chart["provisional"] == 0)).to_numpy()
        for days in alarm_runs(scored & (chart["residual_alarm"].to_numpy() == 1), scored):
            if len(days) >= RESIDUAL_DAYS:
                over = bool(scored[days[-1] + 1 :].any())
                found = _misfit(track, days, run.model.settings.phase1_end, over=over)
                signs.append(Sign(found, "alarm", found.onset, found.last_sign, (name,)))
    return signs


def _misfit(track: Track, days: np.ndarray, split: dt.date, *, over: bool) -> Incident:
    name, chart = track.model.name, track.chart.iloc[days]
    first, raised, last = track.days.profiles.dates[days[[0, RESIDUAL_DAYS - 1, -1]]].tolist()
    excess = float((chart["residual"] / chart["residual_limit"]).median())
    span = f"from about {first} to {last}" if over else f"since about {first}"
    gist = f"the daily curve of {name} {'had' if over else 'has'} an unusual shape {span}"
    return Incident(
        key=f"{raised} residual {name}",
        date=raised,
        onset=first,
        end=last if over else None,
        responses=(name,),
        kind="other",
        size=np.nan,
        size_low=np.nan,
        size_high=np.nan,
        unit="",
        evidence="clear" if len(days) >= CLEAR_DAYS else "weak",
        phase=1 + (last > split),
        gist=gist,
        explanation=f"The residual chart of {name} alarmed on {len(days)} days {span}, at "
        f"{rounded(excess, 2)} times its limit.",
        severity=excess,
        last_sign=last,
    )


def _displacement(series: CorrectedSeries, date: dt.date) -> float:
    day, trained = int(np.searchsorted(series.dates, np.datetime64(date), "right")), series.trained
    off = float(series.baseline[day - 1] - np.mean(trained.path - trained.offsets)) if day else 0.0
    return off if abs(off) > DISPLACED * trained.dynamics.unit else 0.0
