"""Time reading ten years of simulated one-minute readings against ``pandas.read_csv``.

    python -m benchmarks.reading [--days N] [--form iso|european|offsets]

Each reading runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import TEN_YEARS, alone
from cdfpca_core.quality.checks import check_table
from cdfpca_core.reading import load_sources, read_table

FORMS = {
    "iso": "ISO times, commas",
    "european": "day-first times, semicolons, decimal commas, remarks and missing marks",
    "offsets": "quoted ISO times with daylight-saving offsets",
}


def _write(path: Path, days: int, form: str) -> None:
    rng = np.random.default_rng(0)
    minutes = [f"{minute // 60:02}:{minute % 60:02}:00" for minute in range(1440)]
    cycle = 5 * np.sin(np.arange(1440) / 1440 * 2 * np.pi)
    with path.open("w", newline="") as file:
        file.write("time,frequency,temperature\n".replace(",", ";" if form == "european" else ","))
        for number, day in enumerate(pd.date_range("2014-01-01", periods=days)):
            temperature = 11 - 9 * np.cos(number / 58.1) + cycle + rng.normal(0, 0.1, 1440)
            frequency = 2.95 - 0.002 * temperature + rng.normal(0, 0.003, 1440)
            before, after = f"{day:%Y-%m-%d} ", ""
            if form == "european":
                before = f"{day:%d/%m/%Y} "
            elif form == "offsets":
                before, after = f'"{day:%Y-%m-%d}T', f'+0{1 + (3 < day.month < 11)}:00"'
            rows = zip(minutes, frequency.tolist(), temperature.tolist(), strict=True)
            text = "".join([f"{before}{time}{after},{f:.5f},{t:.2f}\n" for time, f, t in rows])
            if form == "european":
                text = text.replace(",", ";").replace(".", ",")
                if number % 30 == 29:
                    text += f"Logger checked\n{before}23:59:30;#N/A;-\n"
            file.write(text)


def _with_pandas(path: Path) -> float:
    start = time.perf_counter()
    pd.read_csv(path, parse_dates=["time"])
    return time.perf_counter() - start


def _read_and_check(path: Path) -> tuple[int, float, float]:
    start = time.perf_counter()
    table = read_table(load_sources([path]))
    read = time.perf_counter()
    check_table(table)
    return len(table.frame), read - start, time.perf_counter() - read


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the reading of one-minute data.")
    parser.add_argument("--days", type=int, default=TEN_YEARS)
    parser.add_argument("--form", choices=FORMS, action="append")
    args = parser.parse_args()
    forms = args.form or FORMS
    with tempfile.TemporaryDirectory() as folder:
        paths = {form: Path(folder, f"{form}.csv") for form in ("iso", *forms)}
        for form, path in paths.items():
            _write(path, args.days, form)
        # Always on the ISO form, which pandas reads fastest.
        pandas, _ = alone(_with_pandas, paths["iso"])
        for form in forms:
            (rows, read, check), peak = alone(_read_and_check, paths[form])
            print(
                f"{FORMS[form]}: {rows:,} rows, {paths[form].stat().st_size / 1e6:.0f} MB\n"
                f"  read {read:.1f} s + check {check:.1f} s, peak {1000 * peak:,.0f} MB; "
                f"{(read + check) / pandas:.2f} × pandas on the ISO form ({pandas:.1f} s)"
            )


if __name__ == "__main__":
    main()
