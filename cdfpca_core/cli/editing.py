"""``cdfpca history``, ``undo``, ``remove`` and ``levels``: a project changed in place."""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

from cdfpca_core.cli.output import opened, unless_written, write_and_print
from cdfpca_core.errors import InputError
from cdfpca_core.explain.thresholds import SEVERITIES, SIDES, Threshold
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.revisions import Revision
from cdfpca_core.project.work import Project
from cdfpca_core.record.names import printable
from cdfpca_core.settings import Period
from cdfpca_core.watch.status.stored import PROJECT_FILE

_BOUNDS = list(product(SEVERITIES, SIDES))


def add_editing_commands(commands: "argparse._SubParsersAction[Any]") -> None:
    history = commands.add_parser("history", help="list what was added to a project or taken out")
    undo = commands.add_parser("undo", help="reverse the last addition or removal of readings")
    remove = commands.add_parser("remove", help="take a period or an added file out of a project")
    levels = commands.add_parser("levels", help="set or list a project's warning and action levels")
    for parser, run in ((history, _history), (undo, _undo), (remove, _remove), (levels, _levels)):
        parser.add_argument("project", type=Path, metavar="PROJECT", help="A .cdfpca file.")
        parser.set_defaults(run=run)
    for parser in (undo, remove, levels):
        parser.add_argument(
            "--out",
            type=Path,
            metavar="DIR",
            help="The folder for the results. Default: the project's own, if it holds its results.",
        )
    which = remove.add_mutually_exclusive_group(required=True)
    which.add_argument("--period", nargs=2, metavar=("START", "END"), help="Both days included.")
    which.add_argument("--file", metavar="NAME", help="The latest addition of this file.")
    which.add_argument("--number", type=int, metavar="N", help="An addition in 'cdfpca history'.")
    remove.add_argument(
        "--column", action="append", metavar="COL", help="Only this column's part of the period."
    )
    levels.add_argument("--response", metavar="COL", help="Needed if there are several.")
    for severity, side in _BOUNDS:
        levels.add_argument(
            f"--{severity}-{side}", type=float, metavar="X", help="In the response's unit."
        )
    levels.add_argument(
        "--rate", action="store_true", help="X is a change per year, with its sign."
    )
    levels.add_argument("--clear", action="store_true", help="First drop the response's levels.")


def _history(args: argparse.Namespace) -> int:
    project = load_project(args.project)
    for revision in project.revisions:
        gone = " (taken out since)" if revision.files and revision not in project.additions else ""
        print(f"{revision.number:>4}  {revision.label}{gone}")
    if not project.revisions:
        print("No readings were added or taken out since the project was made.")
    return 0


def _undo(args: argparse.Namespace) -> int:
    with opened(args.project) as project:
        changed = project.undone()
        revision = project.revisions[-1]
        done = f"Undone: {revision.label}.{_still_trained(project, revision)}"
        return _finish(changed, args, done)


def _remove(args: argparse.Namespace) -> int:
    if args.column and not args.period:
        raise InputError("--column goes with --period. An added file is taken out whole.")
    with opened(args.project) as project:
        if args.period:
            project = project.without_period(Period(*args.period), args.column or ())
        else:
            number = args.number if args.file is None else _addition_of(project, args.file)
            project = project.without_addition(number)
        revision = project.revisions[-1]
        done = f"{revision.label}. 'cdfpca undo' reverses this.{_still_trained(project, revision)}"
        return _finish(project, args, done)


def _addition_of(project: Project, file: str) -> int:
    name = printable(Path(file).name)
    for revision in reversed(project.additions):
        # An archive's members are listed under its name.
        if any(name in each.split("/") for each in revision.files):
            return revision.number
    raise InputError(
        f"No added file is called '{name}'. 'cdfpca history' lists them; the files that the "
        "project was made from can be taken out with --period."
    )


def _still_trained(project: Project, revision: Revision) -> str:
    if project.model and revision.span[0].date() <= project.model.settings.phase1_end:
        return " That reaches into Phase I; the model stays as it was trained."
    return ""


def _levels(args: argparse.Namespace) -> int:
    given = {bound: getattr(args, "_".join(bound)) for bound in _BOUNDS}
    values = {bound: value for bound, value in given.items() if value is not None}
    with opened(args.project) as project:
        if not values and not args.clear:
            print(_listed(project))
            return 0
        response, quantity = _response(project, args.response), "rate" if args.rate else "level"
        kept = [t for t in project.thresholds if not (args.clear and t.response == response)]
        new = [Threshold(response, sev, quantity, side, x) for (sev, side), x in values.items()]
        project = project.with_thresholds([*kept, *new])
        return _finish(project, args, _listed(project))


def _response(project: Project, typed: str | None) -> str:
    responses = project.chosen_settings().responses
    known = (*responses, *(threshold.response for threshold in project.thresholds))
    if typed is None and len(responses) == 1:
        return responses[0]
    name = typed if typed is None or typed in known else project.table.resolve(typed)
    if name is not None and name in known:
        return name
    raise InputError(f"Name one of the responses with --response: {', '.join(responses)}.")


def _listed(project: Project) -> str:
    units = project.readings().units
    lines = [f"Set: {each.label(units.get(each.response, ''))}" for each in project.thresholds]
    return "\n".join(lines) or "No warning or action level is set."


def _finish(project: Project, args: argparse.Namespace, done: str) -> int:
    folder, own = args.out, args.project.parent
    if folder is None and args.project.name == PROJECT_FILE and (own / "summary.json").exists():
        folder = own
    if folder:
        project = project.fitted()
    result = folder and project.result()
    save_project(project, args.project)
    print(done)
    return unless_written(write_and_print(project, result, folder) if folder else ())
