"""Every speed target, side by side, with a profile of each miss. All data is simulated.

python -m benchmarks.speed [PART ...]

The peer needs R with mgcv, and the dashboard's parts need Chromium and Linux.
"""

import argparse
import sys
import time
from functools import partial

from benchmarks import speed_core, speed_dashboard
from benchmarks.profiles import server_part
from benchmarks.records import print_table

PARTS = {
    "covariance": speed_core.covariance,
    "fit": speed_core.whole_fit,
    "peer": speed_core.against_the_peer,
    "days": speed_core.ten_times_the_days,
    "minutes": speed_core.ten_years_of_minutes,
    "responses": speed_core.fourteen_responses,
    "monitor": speed_core.twelve_new_days,
    "dashboard": speed_dashboard.interactions,
    "sessions": speed_dashboard.eight_sessions,
}


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--skip", action="append", default=[], choices=PARTS, metavar="PART")
    parser.add_argument("--rounds", type=int, default=24, help="Slider moves of each session.")
    parser.add_argument("--profile-all", action="store_true", help="Profile met targets too.")
    given = parser.parse_args()
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    return given


def main():
    given, rows, profiles = arguments(), [], []
    parts = PARTS | {"sessions": partial(PARTS["sessions"], given.rounds)}
    try:
        for name in (name for name in given.parts or parts if name not in given.skip):
            start = time.perf_counter()
            for measure, target, measured, met, *own in parts[name]():
                verdict = "yes" if met else "no"
                rows.append(
                    {"Measure": measure, "Target": target, "Measured": measured, "Met": verdict}
                )
                if given.profile_all or not met:
                    found = own[0]() if own else server_part(measure)
                    profiles.append({"Measure": measure, "Profile": found})
            print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    finally:  # a part that fails does not cost the others' minutes
        for title, table in (("Speed", rows), ("Where the time goes", profiles)):
            if table:
                print_table(title, table)


if __name__ == "__main__":
    main()
