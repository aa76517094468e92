"""Seeded property tests on simulated tables."""

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.quality.description import describe
from cdfpca_core.record.export import to_csv
from tests.reading.files import RECORD, assert_holds, read
from tests.reading.forms import (
    CLUTTER,
    TIME_FORMS,
    Form,
    write,
    write_matlab,
    write_parquet,
    write_workbook,
)

NAMES = ("f1", "Dehnung_Süd", "TEMP", "disp_mm", "CH07", "Neigung°", "gauge_c")


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def random_table(rng):
    step = pd.Timedelta(minutes=pick(rng, 30, 60, 180))
    # A record that crosses the end of a month shows the order of its dates.
    start = pd.Timestamp(int(rng.integers(1995, 2040)), int(rng.integers(1, 13)), 1) - 30 * step
    index = pd.date_range(start, periods=rng.integers(70, 160), freq=step)
    index = index[rng.random(len(index)) < 0.9]
    columns = {}
    for name in rng.choice(NAMES, rng.integers(1, 5), replace=False).tolist():
        scale = pick(rng, 1, 20, 30_000)
        values = np.round(rng.normal(scale * rng.normal(), scale, len(index)), pick(rng, 1, 2, 4))
        values[rng.random(len(index)) < (0.1 if columns else 0)] = np.nan
        columns[name] = np.where(np.isin(values, [-99, -99.9]), 0, values)
    return pd.DataFrame(columns, index=index)


def random_form(rng):
    delimiter, decimal = pick(rng, *",;\t| "), pick(rng, *".,")
    spaced = delimiter == " "
    return Form(
        time=pick(rng, *TIME_FORMS),
        delimiter=delimiter,
        decimal=decimal,
        thousands=pick(rng, "", "", "'", "." if decimal == "," else ","),
        encoding=pick(rng, "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"),
        line_end=pick(rng, "\n", "\r\n", "\r"),
        quoted=rng.random() < 0.2,
        missing=pick(rng, "NAN", "NA", "#N/A", "-", "INF", "-INF", *([] if spaced else [""])),
        clutter=tuple(kind for kind in CLUTTER if rng.random() < 0.3),
        packing=pick(rng, "", "", "gzip", "zip"),
    )


def random_file(rng, frame):
    """The bytes, and what to say of their form if a test fails."""
    chance = rng.random()
    if chance < 0.05:
        return write_parquet(frame), "Parquet"
    if chance < 0.15:
        time = pick(rng, "cells", "two-cells", "serials", "text")
        return write_workbook(frame, time), f"workbook with {time}"
    form = random_form(rng)
    return write(frame, form), str(form)


@pytest.mark.parametrize("seed", range(6))
def test_random_tables_in_random_forms_are_read_back(seed):
    rng = np.random.default_rng(seed)
    for _ in range(15):
        frame = random_table(rng)
        data, form = random_file(rng, frame)
        try:
            table = read(data)
            assert_holds(table, frame)
            assert table.account.files[0].used == len(frame)
        except (AssertionError, InputError) as error:
            error.add_note(form)
            raise


def damaged(rng, data):
    for _ in range(pick(rng, 1, 1, 3, 20)):
        at = int(rng.integers(min(len(data), pick(rng, 200, 10**6)) + 1))
        size = pick(rng, 1, 2, 9, 300)
        patch = pick(rng, b"", rng.bytes(size), bytes(size), data[:size], pick(rng, b'"', b"\n"))
        data = data[:at] + patch + data[at + pick(rng, 0, len(patch), size) :]
    return data[: rng.integers(len(data) + 1)] if rng.random() < 0.15 else data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_damaged_bytes_give_a_table_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    values = RECORD.to_numpy()
    binary = [
        write_parquet(RECORD),
        write_workbook(RECORD),
        write_matlab(RECORD.index, values, values, ["tBD31A", "rh"], compress=seed % 2 == 0),
    ]
    for data in [*binary * 3, *(write(random_table(rng), random_form(rng)) for _ in range(15))]:
        try:
            table = read(damaged(rng, data))
        except InputError as error:
            assert str(error).startswith(("file1", "The readings run"))
            assert min(str(error)) >= " "
            continue
        assert table.frame.index.is_monotonic_increasing
        assert not np.isinf(table.frame.to_numpy()).any()
        assert "file1" in describe(table)
        assert to_csv(table.frame).count("\n") == len(table.frame) + 1
