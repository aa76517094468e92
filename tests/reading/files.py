"""A small simulated record, and short ways to write and read files of it."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from cdfpca_core.reading import Source, read_table
from cdfpca_core.record.options import ReadOptions

# Four days across the end of a month, so that every date order shows itself.
TIMES = pd.date_range("2024-01-30", periods=96, freq="h", unit="us", name="timestamp")
RECORD = pd.DataFrame(
    {"a": (290 + np.arange(96) % 7) / 100, "b": 5 + np.arange(96) % 11 / 2}, index=TIMES
)


def rows(pattern="{t},{a},{b}", frame=RECORD):
    """A line per row, from its time ``t``, Unix time ``u``, number ``i`` and columns."""
    return "".join(
        pattern.format(t=time, u=int(time.timestamp()), i=i, **values) + "\n"
        for i, (time, values) in enumerate(zip(frame.index, frame.to_dict("records"), strict=True))
    )


def plain(frame=RECORD):
    return "time,a,b\n" + rows(frame=frame)


def read(*files, **options):
    sources = [
        Source(f"file{number}", file.encode() if isinstance(file, str) else file)
        for number, file in enumerate(files, 1)
    ]
    return read_table(sources, ReadOptions(**options))


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def sheet_rows(frame=RECORD):
    return [["time", *frame.columns], *map(list, frame.itertuples())]


def archive(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as packed:
        for name, data in members.items():
            packed.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


def assert_holds(table, expected=RECORD, columns=None):
    """The table has exactly these times and values, in ``columns`` or else in all it has."""
    frame = table.frame if columns is None else table.frame[columns]
    np.testing.assert_array_equal(frame.index, expected.index)
    np.testing.assert_array_equal(frame, expected)
    assert columns is not None or list(frame.columns) == list(expected.columns)


def fates(table):
    """Reason -> lines, for the rows of the first file that were merged or left out."""
    return {group.reason: group.lines for group in table.account.files[0].groups}


def notes(table):
    account = table.account
    return "\n".join([*(note for file in account.files for note in file.notes), *account.notes])


def simulated(times, seed=0):
    """Readings with a daily cycle and noise, which no other column repeats by chance."""
    rng = np.random.default_rng(seed)
    cycle = np.sin((times.hour + times.minute / 60 - 9) / 24 * 2 * np.pi).to_numpy()
    a = (810 + 6 * cycle + rng.normal(0, 0.3, len(times))).round(2)
    return pd.DataFrame({"a": a, "b": (9 + 5 * cycle + rng.normal(0, 0.2, len(a))).round(1)}, times)


def assert_values(table, expected, columns=None):
    """As `assert_holds`, for the last columns or those named, whatever else the table has."""
    columns = columns or list(table.frame)[-expected.shape[1] :]
    frame = table.frame[columns].dropna(how="all")
    np.testing.assert_array_equal(frame.index, expected.index)
    np.testing.assert_array_equal(frame, expected)
