"""Input past a limit is refused with the limit in the message."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.reading import load_sources
from cdfpca_core.record import limits
from tests.reading.files import (
    RECORD,
    archive,
    assert_holds,
    plain,
    read,
    rows,
    sheet_rows,
    workbook,
)
from tests.reading.forms import write_ods, write_parquet


def test_ten_years_of_minutes_from_a_few_channels_fit():
    minutes = 3653 * 1440
    assert minutes < limits.MAX_ROWS
    assert minutes * 9 < limits.MAX_CELLS
    assert minutes * 100 < min(limits.MAX_BYTES, limits.MAX_UNPACKED_BYTES)
    assert limits.MAX_SPAN_DAYS > 3653


@pytest.mark.parametrize(
    ("limit", "value", "files", "cause"),
    [
        ("MAX_BYTES", 900, [plain()], "bytes"),
        ("MAX_ROWS", 50, [plain()], "97 lines"),
        ("MAX_ROWS", 50, [write_parquet(RECORD)], "96 rows"),
        ("MAX_ROWS", 60, [plain(RECORD[:48]), plain(RECORD[48:])], "96 rows"),
        ("MAX_FILES", 2, [plain()] * 3, "3 files"),
        ("MAX_WORKBOOK_CELLS", 200, [workbook(A=sheet_rows())], "291 cells"),
    ],
    ids=["bytes", "lines", "Parquet rows", "rows of all files", "files", "workbook cells"],
)
def test_a_lowered_limit_is_enforced(monkeypatch, limit, value, files, cause):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"{cause}.* more than the limit of {value}. Export"):
        read(*files)


def test_a_large_file_is_refused_before_it_is_opened(tmp_path, monkeypatch):
    (tmp_path / "large.csv").write_text(plain())
    monkeypatch.setattr(limits, "MAX_BYTES", 900)
    monkeypatch.delattr("pathlib.Path.open")
    with pytest.raises(InputError, match="limit of 900"):
        load_sources([tmp_path / "large.csv"])


def test_too_many_columns_or_channels_are_refused():
    with pytest.raises(InputError, match="1,001 columns"):
        read(rows("{t}" + ",1" * 1000, RECORD[:3]))
    body = "".join(rows(f"{{t}},s{k},1", RECORD[:1]) for k in range(1001))
    with pytest.raises(InputError, match="1,001 channels"):
        read("time,sensor,value\n" + body, channel_column="sensor")


@pytest.mark.parametrize("end", ["", "\n" + rows()], ids=["last line", "between rows"])
def test_a_line_past_the_stated_length_is_refused(end):
    assert len(read(plain() + "x" * 2**18 + end).frame) == 96
    with pytest.raises(InputError, match="Line 98 is longer than the limit of 262,144"):
        read(plain() + "x" * (2**18 + 1) + end)


def test_too_long_a_span_is_refused():
    with pytest.raises(InputError, match="limit of 40,000 days"):
        read(plain(RECORD.set_axis(pd.date_range("1900", periods=96, freq="500D"))))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: archive({"a.csv": data})])
def test_a_file_that_unpacks_too_far_is_refused(monkeypatch, pack):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(pack(b"0" * 2_000_000))


def test_archives_within_archives_end():
    data = plain().encode()
    for _ in range(5):
        data = gzip.compress(data)
    with pytest.raises(InputError, match="archives within archives"):
        read(data)


def test_one_far_cell_does_not_allocate_a_whole_sheet():
    with zipfile.ZipFile(io.BytesIO(workbook(A=sheet_rows()))) as book:
        parts = {name: book.read(name).replace(b'"C97"', b'"ZZ900000"') for name in book.namelist()}
    with pytest.raises(InputError, match="cells"):
        read(archive(parts))


@pytest.mark.parametrize(
    "empty",
    [b'<row r="1048576" s="1" customFormat="1"/>', b'<row r="98"><c r="XFD98" s="0"></c></row>'],
)
def test_formatted_empty_cells_do_not_count(empty):
    with zipfile.ZipFile(io.BytesIO(workbook(A=sheet_rows()))) as book:
        end = b"</sheetData>"
        parts = {name: book.read(name).replace(end, empty + end) for name in book.namelist()}
    assert_holds(read(archive(parts)))


def test_an_ods_workbook_may_repeat_empty_cells_but_not_claim_endless_readings():
    row = (
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="16000" {}/></table:table-row>'
    )
    assert_holds(read(write_ods(RECORD, row.format(""))))
    with pytest.raises(InputError, match=r"workbook is damaged|more than the limit"):
        read(write_ods(RECORD, row.format('office:value-type="float" office:value="1"')))
