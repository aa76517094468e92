"""Time reading ten years of simulated one-minute readings against ``pandas.read_csv``.

    python benchmarks/reading.py [--days N] [--form iso|european|offsets]

Each reading runs in a fresh process, so that its peak memory is its own.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

TEN_YEARS = 3653
FORMS = {
    "iso": "ISO times, commas",
    "european": "day-first times, semicolons, decimal commas, remarks and missing marks",
    "offsets": "quoted ISO times with daylight-saving offsets",
}


@dataclass(frozen=True)
class ReadingTimes:
    """``pandas_seconds`` is always for the ISO form, which pandas reads fastest."""

    form: str
    rows: int
    file_megabytes: float
    read_seconds: float
    check_seconds: float
    pandas_seconds: float
    peak_megabytes: float | None

    @property
    def ratio(self) -> float:
        return (self.read_seconds + self.check_seconds) / self.pandas_seconds


def measure_reading(days: int = TEN_YEARS, forms: tuple[str, ...] = ("iso",)) -> list[ReadingTimes]:
    """Write ``days`` of one-minute readings in each form, and time reading and checking them."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {form: Path(folder, f"{form}.csv") for form in ("iso", *forms)}
        for form, path in paths.items():
            _write(path, days, form)
        pandas_seconds = _in_fresh_process("pandas", paths["iso"])["read_seconds"]
        for form in forms:
            figures = _in_fresh_process("cdfpca", paths[form])
            size = paths[form].stat().st_size / 1e6
            results.append(
                ReadingTimes(form, file_megabytes=size, pandas_seconds=pandas_seconds, **figures)
            )
    return results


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


def _in_fresh_process(reader: str, path: Path) -> dict:
    command = [sys.executable, __file__, "--worker", reader, str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def _work(reader: str, path: str) -> dict:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from cdfpca_core.reading import check_table, load_sources, read_table

    start = time.perf_counter()
    if reader == "pandas":
        pd.read_csv(path, parse_dates=["time"])
        return {"read_seconds": time.perf_counter() - start}
    table = read_table(load_sources([path]))
    read = time.perf_counter()
    check_table(table)
    return {
        "rows": len(table.frame),
        "read_seconds": read - start,
        "check_seconds": time.perf_counter() - read,
        "peak_megabytes": _peak_megabytes(),
    }


def _peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the reading of one-minute data.")
    parser.add_argument("--days", type=int, default=TEN_YEARS)
    parser.add_argument("--form", choices=FORMS, action="append")
    parser.add_argument("--worker", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        print(json.dumps(_work(*args.worker)))
        return
    for result in measure_reading(args.days, tuple(args.form or FORMS)):
        peak = f", peak {result.peak_megabytes:,.0f} MB" if result.peak_megabytes else ""
        print(
            f"{FORMS[result.form]}: {result.rows:,} rows, {result.file_megabytes:.0f} MB\n"
            f"  read {result.read_seconds:.1f} s + check {result.check_seconds:.1f} s{peak}; "
            f"{result.ratio:.2f} × pandas on the ISO form ({result.pandas_seconds:.1f} s)"
        )


if __name__ == "__main__":
    main()
