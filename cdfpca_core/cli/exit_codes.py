"""The exit statuses beside 0, and the arguments that several commands judge by."""

import argparse
import datetime as dt

BAD_INPUT = 2
ALARM = 3
BLIND = 4


def add_today_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--today",
        type=_date,
        default=dt.date.today(),
        metavar="DATE",
        help="Judge silence and future dates as on this day, to replay an old record.",
    )


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2019-04-18") from None
