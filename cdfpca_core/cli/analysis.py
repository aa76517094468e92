"""``cdfpca run``, ``monitor``, ``report`` and ``advise``."""

import argparse
from pathlib import Path
from typing import Any

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.cli.monitoring import add_monitor_arguments, run_monitor
from cdfpca_core.cli.output import save_into, unless_written, write_and_print
from cdfpca_core.cli.reading import (
    add_reading_arguments,
    add_remedy_arguments,
    read_from_arguments,
    remedies_from_arguments,
)
from cdfpca_core.cli.settings import (
    add_settings_arguments,
    settings_from_arguments,
    with_recommended,
)
from cdfpca_core.errors import InputError
from cdfpca_core.files import locked, write_atomically
from cdfpca_core.project.archive import load_project
from cdfpca_core.project.work import Project
from cdfpca_core.watch.status.stored import PROJECT_FILE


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
    run.add_argument(
        "--bands",
        action="store_true",
        help="Add 90 %% bands to the eigenvalues and eigenfunctions, by resampling days.",
    )
    add_monitor_arguments(monitor)
    for parser in (run, monitor):
        add_reading_arguments(parser)
    report.add_argument("--out", type=Path, required=True, metavar="FILE", help="The HTML file.")
    run.set_defaults(run=_run)
    monitor.set_defaults(run=run_monitor)
    report.set_defaults(run=_report)
    advise.set_defaults(run=_advise)


def _run(args: argparse.Namespace) -> int:
    settings = settings_from_arguments(args)
    table = read_from_arguments(args)
    project = Project(table, settings, remedies=remedies_from_arguments(args, table))
    project = with_recommended(project, args).fitted()
    with locked(args.out / PROJECT_FILE):
        failures = write_and_print(project, project.result(), args.out, bands=args.bands)
        save_into(args.out, project)
    return unless_written(failures)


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
    from cdfpca_core.explain.advice import driver_sentence, rank_drivers, term_gains
    from cdfpca_core.explain.recommendation import recommend

    project = load_project(args.project).fitted()
    table, settings = project.readings(), project.chosen_settings()
    assert project.model is not None
    print(recommend(table, settings, SHARED_CACHE).text, end="\n\n")
    for name in (fitted.name for fitted in project.model.responses):
        gains = term_gains(table, settings, name, SHARED_CACHE)
        ranking = rank_drivers(table, settings, name)
        print(f"{name}: held-out R² is {gains.attrs['r_squared']:.3f}. What each term adds to it:")
        print(gains.drop(columns="column").round(3).to_string(index=False), end="\n\n")
        print(driver_sentence(ranking), "Held-out log-likelihood lost per day:")
        print(ranking.drop(columns="column").round(3).to_string(index=False), end="\n\n")
    return 0
