"""``cdfpca watch``: one pass over a folder of projects."""

import argparse
from pathlib import Path
from typing import Any

from cdfpca_core.cli.exit_codes import ALARM, BLIND, add_today_argument


def add_watch_command(commands: "argparse._SubParsersAction[Any]") -> None:
    parser = commands.add_parser(
        "watch",
        help="add new files to a folder of projects, and notify",
        description="One pass over the projects DIR/NAME/, whose new files land in "
        f"DIR/NAME/incoming/. Writes DIR/status.csv. The exit status is {ALARM} if something is "
        f"newly in alarm, else {BLIND} if anything is silent, in error or undelivered, else 0.",
    )
    parser.add_argument("folder", type=Path, metavar="DIR", help="The folder of projects.")
    add_today_argument(parser)
    parser.add_argument(
        "--test-message",
        action="store_true",
        help="Only send a test message to every address in DIR/watch.toml.",
    )
    parser.set_defaults(run=_watch)


def _watch(args: argparse.Namespace) -> int:
    # Imported here, so that "cdfpca app" starts without numpy.
    from cdfpca_core.watch.config import load_config
    from cdfpca_core.watch.notifications.delivery import send_test
    from cdfpca_core.watch.passes import run_pass

    if args.test_message:
        return 0 if send_test(load_config(args.folder), print) else BLIND
    outcome = run_pass(args.folder, args.today, print)
    return ALARM if outcome.new_alarm else BLIND if outcome.blind else 0
