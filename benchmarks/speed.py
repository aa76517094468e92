"""Every speed target, side by side. All data is simulated.

python -m benchmarks.speed [PART ...]

The peer needs R with mgcv, and the dashboard's parts need Chromium and Linux.
"""

import argparse

from benchmarks import speed_core, speed_dashboard
from benchmarks.records import print_table

PARTS = {
    "covariance": speed_core.covariance,
    "fit": speed_core.whole_fit,
    "days": speed_core.ten_times_the_days,
    "minutes": speed_core.ten_years_of_minutes,
    "responses": speed_core.fourteen_responses,
    "dashboard": speed_dashboard.interactions,
    "sessions": speed_dashboard.eight_sessions,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    rows = [
        {"Measure": measure, "Target": target, "Measured": measured, "Met": "yes" if met else "no"}
        for part in parser.parse_args().parts or PARTS
        for measure, target, measured, met in PARTS[part]()
    ]
    print_table("Speed", rows)


if __name__ == "__main__":
    main()
