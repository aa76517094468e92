"""Plain statements of how far a chart can be trusted."""

from collections.abc import Mapping

import numpy as np

from cdfpca_core.explain.modelled_effects import modelled_effects
from cdfpca_core.explain.soundness import phase_one_faults
from cdfpca_core.findings import Finding, Way
from cdfpca_core.model.loads import spans_a_year
from cdfpca_core.model.mean.training import MIN_TRAINING_DAYS
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.pipeline.corrected import CorrectedSeries
from cdfpca_core.pipeline.missing_load import missing_load
from cdfpca_core.pipeline.monitoring import Run
from cdfpca_core.record.account import counted
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

# Phase II days outside Phase I's range beyond this share make the range too narrow.
NARROW_SHARE = 0.05


def trust_statements(
    run: Run, corrected: Mapping[str, CorrectedSeries], table: Table
) -> list[Finding]:
    model, units = run.model, table.units
    failures = [
        Finding(
            "response_left_out",
            f"{name} is not monitored. {why}",
            gist=f"{name} is not monitored",
            column=name,
        )
        for name, why in model.failures.items()
    ]
    faults = [
        fault
        for name, series in corrected.items()
        for fault in phase_one_faults(name, series.trained, model.settings, units.get(name, ""))
    ]
    about_training = [*_about_limit(run), *faults, *_about_phase_one(run), *_about_season(run)]
    about_model = [*_about_loads(run, table), *modelled_effects(run, units), *_about_fit(run)]
    return [*about_training, *failures, *about_model]


def coverage_sentence(profiles: Profiles, settings: Settings) -> str:
    """How well Phase I's temperatures cover Phase II's, before anything is fitted."""
    days = profiles.select(profiles.usable)
    trained = days.minimum_temperature[days.in_phase_one(settings)]
    monitored = days.minimum_temperature[days.dates > np.datetime64(settings.phase1_end)]
    if len(trained) < MIN_TRAINING_DAYS:
        return (
            f"Phase I has {counted(len(trained), 'usable day')}, and needs at least "
            f"{MIN_TRAINING_DAYS}. Widen it, or see why days are left out under Data, Gaps."
        )
    if not profiles.has_temperature:
        return f"Phase I has {len(trained):,} usable days, and Phase II {len(monitored):,}."
    text = (
        f"Phase I has {len(trained):,} usable days, with minimum temperatures from "
        f"{trained.min():.1f} to {trained.max():.1f}."
    )
    if not len(monitored):
        return f"{text} There is no day after it to monitor yet."
    colder, warmer = (monitored < trained.min()).sum(), (monitored > trained.max()).sum()
    covered = 1 - (colder + warmer) / len(monitored)
    return (
        f"{text} That covers {covered:.0%} of the {counted(len(monitored), 'day')} of Phase II: "
        f"{colder} colder, {warmer} warmer."
    )


def _about_limit(run: Run) -> list[Finding]:
    settings, limit = run.model.settings, run.model.limits[-1]
    statements = []
    if limit.interval and limit.reachable:
        text = (
            f"The limit is {limit.value:.1f}. The one that gives exactly one false alarm in "
            f"{settings.arl0:g} days lies between {limit.interval[0]:.1f} and "
            f"{limit.interval[1]:.1f} (90 % interval)."
        )
        if settings.variant == "crossfit":
            low, high = (float(f"{days:.2g}") for days in limit.arl_interval)
            text += f" Expect one every {low:,.0f} to {high:,.0f} days in weather like Phase I's."
        statements.append(Finding("limit_uncertainty", text, warning=False))
    if settings.variant == "paper":
        text = (
            "The published calibration sets the limit on the days that trained the model. Expect "
            "several times more false alarms than asked for; the cross-fitted one avoids this."
        )
        statements.append(Finding("in_sample_limit", text))
    elif settings.variant == "cafda":
        text = (
            "CAFDA's limit assumes independent days with the same scatter at every temperature. "
            "Expect many more false alarms than asked for, above all in frost."
        )
        statements.append(Finding("gaussian_limit", text))
    if not limit.reachable:
        text = (
            f"One false alarm in {settings.arl0:g} days is out of reach of these training days: "
            "the limit sits at the highest values they can produce, and its true rate is "
            "unknown. Lower ARL₀ or lengthen Phase I."
        )
        statements.append(Finding("target_out_of_reach", text))
    return statements


def _about_phase_one(run: Run) -> list[Finding]:
    settings, chart = run.model.settings, run.chart
    least = min(run.model.responses, key=lambda r: len(r.reference.dates) * r.spacing_days)
    dates, statements = least.reference.dates, []
    if (days := round(len(dates) * least.spacing_days)) < settings.arl0 / 2:
        text = (
            f"Phase I is too short for the target: {days} days say little about what "
            f"happens once in {settings.arl0:g}. Train on at least {settings.arl0 / 2:.0f} days, "
            "or lower ARL₀."
        )
        statements.append(Finding("phase1_short", text))
    monitored = chart.loc[(chart["phase"] == 2) & chart["t2"].notna(), ["alarm", "extrapolated"]]
    outside = monitored[monitored["extrapolated"] == 1]
    if len(outside) > NARROW_SHARE * len(monitored):
        text = (
            f"Phase I is too narrow: {len(outside)} of {len(monitored)} monitored days lie "
            "outside the range of its loads, where the model is extrapolated. Include such "
            "days in Phase I when you can."
        )
        statements.append(Finding("phase1_narrow", text))
    elif not spans_a_year(dates):
        text = (
            "Phase I is too narrow for a whole year: it has not seen every season, so some "
            "weather will be new to the model."
        )
        statements.append(Finding("phase1_narrow", text))
    if doubtful := int(outside["alarm"].sum()):
        text = (
            f"{doubtful} of {monitored['alarm'].sum()} Phase II alarms fall on extrapolated days, "
            "where weather is a possible cause. They are marked in the chart and the tables."
        )
        statements.append(Finding("extrapolated_alarms", text))
    return statements


def _about_season(run: Run) -> list[Finding]:
    if run.model.settings.covariate is not None:
        return []
    if all(fitted.mean.index("season") is not None for fitted in run.model.responses):
        gist = "a yearly cycle stands in for the temperature"
        harm = "An unusually warm or cold spell may raise an alarm."
    else:
        gist = "no temperature and no yearly cycle is taken out"
        harm = "Phase I is under a year, so the next season may raise an alarm."
    return [Finding("no_temperature", f"{gist.capitalize()}. {harm}", gist=gist)]


def _about_loads(run: Run, table: Table) -> list[Finding]:
    settings, statements = run.model.settings, []
    for name, track in run.tracks.items():
        if (missing := missing_load(table, settings, track)) is None:
            continue
        addition, now = missing.addition, track.model.mean.r_squared
        column, wider = addition.value, addition.applied(settings)
        text = (
            f"The model explains only {max(now, 0):.0%} of {name}. With {column} it would explain "
            f"about {min(now + missing.gain, 0.99):.0%}, and see far smaller changes. Add it "
            "only if damage cannot change it, or the model will explain the damage away."
        )
        way = Way(
            f"Add {column}: damage cannot change it",
            addition.flag,
            {addition.setting: getattr(wider, addition.setting)},
        )
        gist = f"the model explains little of {name} without {column}"
        statements.append(
            Finding("poor_fit", text, gist=gist, column=name, ways=(way,), weight=missing.gain)
        )
    return statements


def _about_fit(run: Run) -> list[Finding]:
    asked, statements = run.model.settings.bandwidth_hours, []
    for fitted in run.model.responses:
        used = fitted.covariance.bandwidth_hours
        if asked and used > asked:
            text = (
                f"The time bandwidth of {fitted.name} was widened from {asked:g} to {used:g} h, "
                "to bridge the times of day without readings."
            )
            statements.append(Finding("bandwidth_widened", text, warning=False, column=fitted.name))
        scores = run.tracks[fitted.name].days.scores
        vague = (scores.shared_variance > 0.75 * scores.level_variance) & (run.chart["phase"] == 2)
        if vague.any():
            text = (
                f"On {vague.sum()} monitored days the weather is so far from Phase I's that the "
                f"expected {fitted.name} is uncertain. A shift must be at least twice as large "
                "to show there."
            )
            statements.append(Finding("less_sensitive", text, warning=False, column=fitted.name))
        if (aside := fitted.set_aside) and run.model.settings.clean_phase1:
            text = (
                f"Cleaning set {len(aside.reading_values)} readings and {len(aside.days)} days of "
                f"{fitted.name} aside from training. They are still charted."
            )
            statements.append(Finding("phase1_cleaned", text, warning=False, column=fitted.name))
    return statements
