"""``cdfpca monitor``: add files to one project, and say by the exit status what they show."""

import argparse
import datetime as dt
import math
import sys
from dataclasses import replace

from cdfpca_core.cli.exit_codes import ALARM, BAD_INPUT, BLIND, add_today_argument
from cdfpca_core.cli.output import failure_message, opened, save_into, write_and_print
from cdfpca_core.cli.reading import options_from_arguments
from cdfpca_core.cli.settings import add_offset_argument
from cdfpca_core.errors import InputError
from cdfpca_core.explain.result import Result
from cdfpca_core.findings import Finding
from cdfpca_core.project.adding import Addition, add_files
from cdfpca_core.project.archive import save_project
from cdfpca_core.project.news import News, news_since
from cdfpca_core.project.refusals import REFUSING
from cdfpca_core.project.work import Project
from cdfpca_core.reading import load_sources
from cdfpca_core.watch.status.conditions import SILENCE_DAYS
from cdfpca_core.watch.status.last_scored import blind_spots
from cdfpca_core.watch.status.stored import PROJECT_FILE


def add_monitor_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fail-on-alarm",
        action="store_true",
        help=f"Exit with status {ALARM} if a newly completed day alarms or passes a level, or if "
        "the readings have stopped on a day in alarm.",
    )
    parser.add_argument(
        "--fail-on-change", action="store_true", help=f"Exit with status {ALARM} for a new change."
    )
    parser.add_argument(
        "--fail-on-silence",
        type=float,
        metavar="DAYS",
        help=f"Exit with status {BLIND} if some response has had no score for this many days, or "
        "for this many of its readings if they are further apart.",
    )
    add_today_argument(parser)
    add_offset_argument(parser)
    parser.add_argument(
        "--replace",
        action="store_true",
        help="Add a file although it contradicts most of the readings that it overlaps.",
    )
    parser.add_argument(
        "--accept",
        action="append",
        default=[],
        choices=REFUSING,
        metavar="CODE",
        help="Add a file in spite of this finding, as its refusal names it. May be repeated.",
    )
    parser.add_argument(
        "--rename",
        action="append",
        default=[],
        nargs=2,
        metavar=("NEW", "OLD"),
        help="From now on, read the files' column NEW as the project's OLD. May be repeated.",
    )


def run_monitor(args: argparse.Namespace) -> int:
    watching = args.fail_on_silence is not None
    if watching and not 0 < args.fail_on_silence < math.inf:
        raise InputError(f"--fail-on-silence must be above 0, not {args.fail_on_silence:g}.")
    with opened(args.project) as stored:
        settings = stored.chosen_settings().with_later_offsets(args.offsets)
        before = replace(stored, settings=settings).fitted().with_baselines()
        addition = _added(before, args)
        project, result = addition.project, addition.project.result()
        news, blind = news_since(before, project, result), _blind_spots(result, args)
        # A day that may yet be completed is left to the next run, unless silence is being watched.
        stopped = project.table.frame.index[-1] == before.table.frame.index[-1]
        abandoned = _unfinished_alarm(project, result, args.today) if stopped or watching else None
        if abandoned and args.fail_on_alarm:
            project = replace(project, reported_day=abandoned)
        # The project is written last: a run that dies before then reports its alarms again.
        failures = write_and_print(project, result, args.out, [*addition.findings, *blind])
        failures += _copy_beside_outputs(project, args)
        _print_news(news, abandoned)
        save_project(project, args.project)
    if failures:
        print(f"cdfpca: error: {failure_message(failures)}", file=sys.stderr)
    if args.fail_on_alarm and (news.alarm_days or news.levels or abandoned):
        return ALARM
    if args.fail_on_change and news.changes:
        return ALARM
    if watching and blind:
        return BLIND
    return BAD_INPUT if failures else 0


def _added(project: Project, args: argparse.Namespace) -> Addition:
    for new, old in args.rename:
        project = project.with_alias(new, old)
    accept = {*args.accept, *["contradiction"] * args.replace}
    if args.fail_on_silence is not None:
        # An outage of a sensor then ends in its own status; otherwise it would pass for no alarm.
        accept.add("column_empty")
    options = options_from_arguments(args, project.table.settled_options())
    return add_files(project, load_sources(args.files), options, accept=accept, today=args.today)


def _blind_spots(result: Result, args: argparse.Namespace) -> list[Finding]:
    if args.fail_on_silence is not None:
        return blind_spots(result, args.today, args.fail_on_silence)
    # The record may be an old one, so only what fell silent before its end is worth a warning.
    end = result.table.frame.index[-1].date()
    return blind_spots(result, min(args.today, end), SILENCE_DAYS)


def _unfinished_alarm(project: Project, result: Result, today: dt.date) -> dt.date | None:
    """A day in alarm that is over although its readings are not complete, if it is news."""
    last = result.chart.iloc[-1]
    day = last["date"].date()
    is_news = last["alarm"] and last["provisional"] and project.reported_day != day
    return day if is_news and day < today else None


def _copy_beside_outputs(project: Project, args: argparse.Namespace) -> list[str]:
    try:
        if (args.out / PROJECT_FILE).resolve() != args.project.resolve():
            save_into(args.out, project)
    except InputError as error:
        return [str(error)]
    return []


def _print_news(news: News, abandoned: dt.date | None) -> None:
    if news.alarm_days:
        print(f"New alarm days: {', '.join(map(str, news.alarm_days))}")
    if abandoned:
        print(f"The readings stopped during {abandoned}, and that day is in alarm.")
    for sentence in news.changes:
        print(f"New change: {sentence}")
