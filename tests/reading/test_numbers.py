"""Decimal marks, missing marks, stray text and sentinels."""

import numpy as np
import pytest

from cdfpca_core.errors import AmbiguousInputError, InputError
from tests.reading.files import RECORD, TIMES, assert_holds, notes, plain, read, rows


def column(*cells, delimiter=";", **options):
    lines = [
        f"{time}{delimiter}{cell}{delimiter}1" for time, cell in zip(TIMES, cells, strict=False)
    ]
    return read("\n".join([delimiter.join(["time", "x", "one"]), *lines, ""]), **options)


def with_cell(text, **options):
    """The record with ``text`` in line 3 of column b."""
    return read(plain().replace(",2.91,5.5\n", f",2.91,{text}\n", 1), **options)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1.234,5", "-2,25"), [1234.5, -2.25]),
        (("1,234.5", "-2.25"), [1234.5, -2.25]),
        (("1 234,5", "1\u202f000,5"), [1234.5, 1000.5]),
        (("1'234.5", "12"), [1234.5, 12]),
        (("2,919", "2,921"), [2.919, 2.921]),
        (("1,5E-3", "2E2"), [0.0015, 200]),
        (("1.5D+02", ".5"), [150, 0.5]),
        (("−1.5", "＋２.５"), [-1.5, 2.5]),
        (("+ 1,5", "-  2,5"), [1.5, -2.5]),
        (("(1.5)", "2.5"), [-1.5, 2.5]),
        (("1,5-", "2"), [-1.5, 2]),
        (("4.5 °C", "5 °C"), [4.5, 5]),
        (("0.30000000000000004", "1e-320"), [0.30000000000000004, 1e-320]),
    ],
)
def test_numbers_are_read_exactly(cells, values):
    assert column(*cells).frame["x"].tolist() == values


def test_a_number_that_can_mean_two_things_is_asked_about():
    with pytest.raises(AmbiguousInputError, match="--decimal") as question:
        column("1,250", "1,300", delimiter="\t")
    assert (question.value.option, set(question.value.choices)) == ("decimal", {"point", "comma"})
    for mark, value in (("point", 1250), ("comma", 1.25)):
        assert column("1,250", "1,300", delimiter="\t", decimal=mark).frame["x"].iloc[0] == value


def test_a_temperature_shows_the_decimal_mark_of_its_file():
    table = read(f"time\tT [°C]\tf\n{TIMES[0]}\t10,736\t2,919\n{TIMES[1]}\t7,870\t2,921\n")
    assert table.frame.to_numpy().tolist() == [[10.736, 2.919], [7.87, 2.921]]


@pytest.mark.parametrize(
    "cells", [("2,918", "2,92", "2.919", "2,93"), ("-1.5", "2.5", "(1.5)"), ("1.5", "2.5", "3 mm")]
)
def test_a_doubtful_cell_is_not_guessed(cells):
    with pytest.raises(InputError, match="line 4: column 'x' holds"):
        column(*cells).resolve("x")


@pytest.mark.parametrize(
    "mark", ["NAN", '"NAN"', "NA", "n/a", "#N/A", "#DIV/0!", "-", "", "INF", "-INF", "1e999", "#-1"]
)
def test_a_missing_mark_is_a_missing_value(mark):
    table = with_cell(mark)
    assert np.flatnonzero(table.frame[table.resolve("b")].isna()).tolist() == [1]
    assert not notes(table)


def test_stray_text_stops_only_the_use_of_its_column():
    table = with_cell("OVER")
    assert table.resolve("a") == "a"
    with pytest.raises(InputError, match=r"file1, line 3: .*'OVER'.*--missing=OVER"):
        table.resolve("b")


@pytest.mark.parametrize("options", [{"missing": "over"}, {"text_as_missing": True}])
def test_stray_text_can_be_declared_missing(options):
    table = with_cell("OVER", **options)
    assert table.frame[table.resolve("b")].count() == 95


@pytest.mark.parametrize(
    "code", ["-9999", "7999", "-6999", "-99", "-888.88", "9.9e+37", "-3.4028234663852886e+38"]
)
def test_a_sentinel_is_missing_reported_and_can_be_kept(code):
    table = with_cell(code)
    assert np.isnan(table.frame["b"].iloc[1])
    assert f"--keep-sentinel={code} keeps it (line 3)" in notes(table)
    assert with_cell(code, keep_sentinels=[code]).frame["b"].iloc[1] == float(code)


def test_a_sentinel_among_like_readings_is_a_reading():
    table = column(7990, 7999, 8004, 8011)
    assert table.frame["x"].count() == 4
    assert "--missing=7999 removes it" in notes(table)
    assert column(7990, 7999, 8004, 8011, missing=["7999"]).frame["x"].count() == 3


def test_a_column_of_sentinels_holds_no_readings():
    with pytest.raises(InputError, match="'b' holds no readings"):
        read(plain(RECORD.assign(b=-9999))).resolve("b")


def test_a_quality_code_is_no_decimal():
    cells = ['"+0155,1"', '"-0008,1"', '"+9999,9"', '"+0160,A"', '"+0161,1"', '"+0162,1"']
    table = column(*cells, delimiter=",")
    np.testing.assert_array_equal(table.frame["x"], [15.5, -0.8, np.nan, 16, 16.1, 16.2])
    assert column(*cells, delimiter=",", decimal="comma").frame["x"].iloc[0] == 155.1
    assert column(*(f"101{k},5" for k in range(10, 20))).frame["x"].iloc[0] == 10110.5
    assert column(*(f"101{k},1" for k in range(10, 20))).frame["x"].iloc[0] == 10110


@pytest.mark.parametrize("decimals", ["0123456789", "0505050505", "0000000000"])
def test_a_padded_decimal_is_no_quality_code(decimals):
    table = column(*(f"+001{k},{digit}" for k, digit in enumerate(decimals)))
    assert table.frame["x"].tolist() == [float(f"1{k}.{d}") for k, d in enumerate(decimals)]


@pytest.mark.parametrize(
    ("cells", "values", "unit"),
    [
        (("993 µm", "1.002 mm", "0", "NaN"), [993, 1002, 0], "µm"),
        (("1.5 kN", "900 N", "2 MN"), [1500, 900, 2e6], "N"),
        (("998 mV", "1.001 V"), [998, 1001], "mV"),
    ],
)
def test_units_that_differ_by_a_power_of_ten_become_the_smallest(cells, values, unit):
    table = column(*cells, delimiter=",")
    assert (table.frame["x"].dropna().tolist(), table.units) == (values, {"x": unit})


def test_a_unit_in_the_header_is_the_one_that_is_kept():
    table = read(f"time,x [mm]\n{TIMES[0]},993 µm\n{TIMES[1]},995 µm\n")
    assert (table.frame["x [mm]"].tolist(), table.units) == ([0.993, 0.995], {"x [mm]": "mm"})


def test_units_of_different_kinds_are_named():
    table = column("4.5 °C", "41 °F")
    assert "'x' mixes the units °C and °F" in table.account.doubts[0]
    with pytest.raises(InputError, match=r"'4\.5 °C', and other rows are in another unit"):
        table.resolve("x")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "marks",
    [[1.1e308], [1.7e308, -1.7e308], [9.96921e36], [1e20], [-1e10], [3.7e12, 8.1e15], [2**32 - 1]],
    ids=str,
)
@pytest.mark.parametrize("share", [0.05, 0.7])
def test_an_absurd_number_is_missing_however_the_table_is_laid_out(marks, share):
    bad = np.random.default_rng(0).random(len(RECORD)) < share
    frame = RECORD.assign(b=np.where(bad, np.resize(np.array(marks, float), len(bad)), RECORD["b"]))
    expected = RECORD.assign(b=RECORD["b"].mask(bad))
    long = "time,sensor,value\n" + rows("{t},a,{a}\n{t},b,{b}", frame)
    for files in [plain(frame)], [plain(frame[:60]), plain(frame[30:])], [long]:
        table = read(*files)
        assert_holds(table, expected)
        assert "missing" in notes(table)


@pytest.mark.parametrize("scale", [2e11, 1e21])
def test_a_column_of_huge_readings_is_kept(scale):
    frame = RECORD.assign(b=np.r_[0, RECORD["b"][1:] * scale * 1.01])
    assert_holds(read(plain(frame)), frame)
