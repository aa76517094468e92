"""Decimal marks, missing marks, stray text and sentinels."""

import numpy as np
import pytest

from cdfpca_core.errors import AmbiguousInputError, InputError
from tests.reading.files import RECORD, TIMES, notes, plain, read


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
