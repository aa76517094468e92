"""``cdfpca run``, ``monitor``, ``report`` and ``advise``."""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

from cdfpca_core.cli.reading import (
    add_reading_arguments,
    add_remedy_arguments,
    read_from_arguments,
    remedies_from_arguments,
)
from cdfpca_core.cli.settings import add_settings_arguments, settings_from_arguments
from cdfpca_core.errors import InputError
from cdfpca_core.explain.advice import driver_sentence, rank_drivers, term_gains
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.files import locked, write_atomically
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.outputs import output_files
from cdfpca_core.project.work import Project

PROJECT_FILE = "project.cdfpca"
ALARM_STATUS = 3


def add_analysis_commands(commands: "argparse._SubParsersAction[Any]") -> None:
    run = commands.add_parser("run", help="fit on Phase I and chart the whole record")
    monitor = commands.add_parser("monitor", help="add data to a project and score it")
    report = commands.add_parser("report", help="write a project's report as one HTML file")
    advise = commands.add_parser("advise", help="rank further terms and drivers for a project")
    for parser in (monitor, report, advise):
        parser.add_argument("project", type=Path, metavar="PROJECT", help="A .cdfpca file.")
    for parser in (run, monitor):
        parser.add_argument("files", nargs="+", metavar="FILE", help="Files of readings.")
        parser.add_argument(
            "--out", type=Path, required=True, metavar="DIR", help="The folder for the results."
        )
    add_settings_arguments(run)
    add_remedy_arguments(run)
    monitor.add_argument(
        "--fail-on-alarm",
        action="store_true",
        help=f"Exit with status {ALARM_STATUS} if a newly completed day alarms.",
    )
    for parser in (run, monitor):
        add_reading_arguments(parser)
    report.add_argument("--out", type=Path, required=True, metavar="FILE", help="The HTML file.")
    run.set_defaults(run=_run)
    monitor.set_defaults(run=_monitor)
    report.set_defaults(run=_report)
    advise.set_defaults(run=_advise)


def _run(args: argparse.Namespace) -> int:
    settings = settings_from_arguments(args)
    table = read_from_arguments(args)
    project = Project(table, settings, remedies=remedies_from_arguments(args, table)).fitted()
    _write_outputs(project, project.result(), args.out)
    _write_project_into(args.out, project)
    return 0


def _monitor(args: argparse.Namespace) -> int:
    if not args.project.is_file():
        raise InputError(f"There is no project {args.project}. 'cdfpca run' makes one.")
    with locked(args.project):
        before = load_project(args.project).fitted()
        project = before.with_data(read_from_arguments(args, before.table.settled_options()))
        result = project.result()
        new = sorted(_completed_alarms(result) - _completed_alarms(before.result()))
        # The project is written last: a run that dies before then reports its alarms again.
        _write_outputs(project, result, args.out)
        if (args.out / PROJECT_FILE).resolve() != args.project.resolve():
            _write_project_into(args.out, project)
        save_project(project, args.project)
    if new:
        print(f"New alarm days: {', '.join(str(day.date()) for day in new)}")
    return ALARM_STATUS if new and args.fail_on_alarm else 0


def _report(args: argparse.Namespace) -> int:
    # Imported here, because plotly would slow down every other command.
    from cdfpca_core.report import report_html

    if args.out.resolve() == args.project.resolve():
        raise InputError("The report would overwrite the project. Choose another --out.")
    project = load_project(args.project).fitted()
    write_atomically(args.out, report_html(project, project.result()).encode())
    print(f"Wrote {args.out}")
    return 0


def _advise(args: argparse.Namespace) -> int:
    project = load_project(args.project).fitted()
    table, settings = project.readings(), project.chosen_settings()
    assert project.model is not None
    for name in (fitted.name for fitted in project.model.responses):
        gains, ranking = term_gains(table, settings, name), rank_drivers(table, settings, name)
        print(f"{name}: held-out R² is {gains.attrs['r_squared']:.3f}. What each term adds to it:")
        print(gains.drop(columns="column").round(3).to_string(index=False), end="\n\n")
        print(driver_sentence(ranking), "Held-out log-likelihood lost per day:")
        print(ranking.drop(columns="column").round(3).to_string(index=False), end="\n\n")
    return 0


def _completed_alarms(result: Result) -> set[pd.Timestamp]:
    alarms = result.alarms
    return set(alarms["date"][alarms["provisional"] == 0])


def _write_outputs(project: Project, result: Result, folder: Path) -> None:
    texts = {name: text() for name, text in output_files(project, result).items()}
    with locked(folder / PROJECT_FILE):
        for name, text in texts.items():
            write_atomically(folder / name, text.encode())
    print(verdict(result).text)
    for statement in result.trust:
        if statement.warning:
            print(f"Warning: {statement.text}")
    for finding in result.findings:
        print(f"Data check: {finding.message}")
    print(f"Results are in {folder}")


def _write_project_into(folder: Path, project: Project) -> None:
    """A project already there may hold notes and months of added data, so it is kept once."""
    path = folder / PROJECT_FILE
    with locked(path):
        if path.is_file():
            write_atomically(path.with_suffix(".previous.cdfpca"), path.read_bytes())
        save_project(project, path)
