"""What the report says, in the order that an owner needs it."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from cdfpca_core.explain.components import dependence_sentence
from cdfpca_core.explain.detectability import step_sentence
from cdfpca_core.explain.incidents.detection import false_incident_sentence
from cdfpca_core.explain.incidents.listing import (
    evidence_sentence,
    folded_title,
    main_and_folded,
    table_row,
)
from cdfpca_core.explain.movement import drift_sentence
from cdfpca_core.explain.notes import IncidentStatus, Note, other_notes
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import passed_thresholds
from cdfpca_core.figures import charts, eigensystem, levels, mean
from cdfpca_core.figures.incidents import picture
from cdfpca_core.findings import named
from cdfpca_core.pipeline.monitoring import Track
from cdfpca_core.project.work import Project
from cdfpca_core.quality.description import describe
from cdfpca_core.report.markup import bullets, document, element, grid, group, pairs, plot
from cdfpca_core.settings import SPECS, Period, Spec
from cdfpca_core.version import __version__

# The worst incidents get a figure each; the others are only described.
PICTURED_INCIDENTS = 6


def report_html(project: Project, result: Result) -> str:
    title = f"Monitoring report: {', '.join(result.model.settings.responses)}"
    first, last = (stamp.date() for stamp in result.chart["date"].iloc[[0, -1]])
    state = project.verdict(result)
    passed_levels = passed_thresholds(project.thresholds, result)
    origin = "Simulated data" if project.simulated else "Data"
    about = (
        f"{origin} from {first} to {last}. Written on {dt.date.today()} by cdfpca {__version__}."
    )
    return document(
        title,
        [
            element("h1", title),
            element("p", about, "aside"),
            element("p", state.text, f"verdict {state.state}"),
            *(element("p", passed.text, "verdict alarm") for passed in passed_levels),
            *_incident_table(project, result),
            *_corrected(project, result),
            *_chart(result),
            *_incidents(project, result),
            element("h2", "Caveats"),
            bullets(_caveats(result)),
            *(part for track in result.run.tracks.values() for part in _model(result, track)),
            element("h2", "Data check"),
            element("pre", describe(result.table, hints=False)),
            element("h2", "Settings"),
            pairs(_settings(project, result)),
        ],
    )


def _corrected(project: Project, result: Result) -> Iterator[str]:
    for name in result.corrected:
        yield plot(
            levels.corrected_series(result, name, project.thresholds, 300),
            f"Each day's {name} with the weather taken out, and the baseline that it follows. "
            + drift_sentence(result, name),
        )


def _chart(result: Result) -> Iterator[str]:
    settings = result.model.settings
    unit = result.temperature_unit
    yield plot(
        charts.control_chart(result.chart, settings, unit, height=380),
        "T² measures how far recent days lie from what the temperature explains. A day above the "
        "limit is an alarm. The model learnt from Phase I, and Phase II is monitored.",
    )
    if result.model.joint:
        each = {name: result.response_chart(name) for name in result.run.tracks}
        yield plot(charts.overview(each, settings, result.span), "Each response's own chart.")


def _caveats(result: Result) -> Iterator[str]:
    yield (
        "An incident says that the readings differ from Phase I by more than the weather explains. "
        "It does not say why: damage, works, a load and a faulty sensor can all raise one."
    )
    yield from (caution.text for caution in result.cautions)
    yield from (statement.text for statement in result.trust if not statement.warning)


def _incident_table(project: Project, result: Result) -> Iterator[str]:
    statuses, alone = project.statuses(result), not result.model.joint
    if main := main_and_folded(result.incident_list)[0]:
        yield grid([table_row(i, alone=alone) | {"Status": statuses[i.key].label} for i in main])


def _incidents(project: Project, result: Result) -> Iterator[str]:
    yield element("h2", "Incidents")
    statuses, (main, folded) = project.statuses(result), main_and_folded(result.incident_list)
    lead = "" if main else "No clear incident was raised. "
    yield element("p", lead + false_incident_sentence(result.model.settings.arl0))
    for rank, incident in enumerate(main):
        parts = _entry(statuses[incident.key])
        if rank < PICTURED_INCIDENTS:
            shown = picture(result, incident, 260)
            parts.append(plot(shown.figure, shown.caption))
        yield group(*parts)
    if folded:
        yield element("h2", folded_title(folded))
        yield from (group(*_entry(statuses[incident.key])) for incident in folded)
    if others := other_notes(result, project.notes):
        yield element("h2", "Notes on days without an incident")
        yield from map(_note, others)


def _entry(status: IncidentStatus) -> list[str]:
    incident = status.incident
    title = f"{incident.onset}, {incident.kind} in {named(incident.responses)}: {status.label}"
    words = f"{incident.explanation} {evidence_sentence(incident)}"
    return [element("h3", title), element("p", words), *map(_note, status.notes)]


def _note(note: Note) -> str:
    return element("p", f"{note.start} to {note.end}, {note.status}\n{note.text}".strip(), "note")


def _model(result: Result, track: Track) -> Iterator[str]:
    table, model = result.table, track.model
    covariance, system = model.covariance, model.eigensystem
    unit = table.units.get(model.name, "")
    yield element("h2", f"Model of {model.name}")
    bandwidths = f"{covariance.bandwidth_hours:g} h"
    if model.sparse:
        bandwidths = "none: they need daily curves"
    elif model.driver.active:
        bandwidths += f" and {covariance.bandwidth_covariate:g}"
    yield pairs(
        {
            "Training days": len(model.reference.dates),
            "Variation that the mean explains (R²)": f"{model.mean.r_squared:.2f}",
            "Components": f"{system.components}, with {system.explained:.0%} of the rest",
            "Bandwidths": bandwidths,
            "Limit of its own chart": f"{result.model.response_limit(model.name).value:.1f}",
        }.items()
    )
    yield element("p", step_sentence(model, result.detection_limits[model.name], unit))
    for index, term in enumerate(model.mean.terms):
        if index == 0 or not result.model.joint:
            yield plot(mean.term_figure(table, track, index), f"The effect of {term.label}.")
    yield element("p", dependence_sentence(result, model.name))
    few = "Dotted curves rest on few days."
    yield plot(eigensystem.eigenvalues(table, track), f"How large the scatter is. {few}")
    if not result.model.joint and not model.sparse:
        yield plot(eigensystem.eigenfunctions(table, track), f"The daily shapes watched. {few}")
        yield plot(
            charts.residual_chart(result.chart, result.model.settings, table.label(model.name)),
            "What those shapes miss. Alarms here point to a noisy sensor or an unusual day.",
        )


def _settings(project: Project, result: Result) -> Iterator[tuple[str, str]]:
    for name, spec in SPECS.items():
        yield spec.label, _shown(getattr(result.model.settings, name), spec)
    for threshold in project.thresholds:
        yield "Level", threshold.label(result.table.units.get(threshold.response, ""))
    for earlier in project.history:
        start = earlier.settings.phase1_start or "the start"
        yield "An earlier Phase I", f"{start} to {earlier.settings.phase1_end}"


def _shown(value: Any, spec: Spec) -> str:
    if isinstance(value, tuple):
        return "; ".join(_shown(item, spec) for item in value) or "none"
    if isinstance(value, Period):
        return f"{value.name} {value.start} to {value.end}".strip()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None:
        return "none" if spec.kind is str else "from the data"
    return f"{value:g}" if isinstance(value, float) else str((spec.choices or {}).get(value, value))
