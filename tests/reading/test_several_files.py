"""Pieces, overlapping downloads, and files that are added later."""

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.record.merging import merge_tables
from tests.reading.files import RECORD, assert_holds, notes, plain, read, rows


def test_pieces_in_any_order_and_form_are_one_record():
    european = "Zeit;B;A\n" + rows("{t:%d.%m.%Y %H:%M};{b};{a}", RECORD[30:60])
    table = read(plain(RECORD[60:]), european, plain(RECORD[:30]))
    assert_holds(table)
    assert [file.used for file in table.account.files] == [30, 30, 36]


def test_where_downloads_disagree_the_later_wins_and_it_is_said():
    corrected = RECORD.copy()
    corrected.iloc[45, 1] = 6.25
    table = read(plain(corrected[40:]), plain(RECORD[:50]))
    assert_holds(table, corrected)
    assert "10 rows found in more than one file" in notes(table)
    assert "disagree on 1 value of 'b' at 2024-01-31 21:00:00" in notes(table)


def test_a_missing_value_does_not_erase_a_reading():
    assert_holds(read(plain(), plain(RECORD.assign(b=np.nan))))


def test_temperature_at_another_rate_keeps_its_own_times():
    weather = RECORD[["b"]][::3].shift(10, freq="min")
    table = read(RECORD[["a"]].to_csv(), weather.to_csv())
    assert_holds(table, pd.concat([RECORD[["a"]], weather]).sort_index(), ["a", "b"])


def test_one_name_in_two_units_is_two_columns():
    first, second = ("time,d\n," + unit + "\n" for unit in ("mm", "in"))
    table = read(first + rows("{t},{a}", RECORD[:48]), second + rows("{t},{a}", RECORD[48:]))
    assert table.units == {"d": "mm", "d [in]": "in"}
    assert table.frame.count().tolist() == [48, 48]


def test_a_short_file_takes_its_date_order_from_the_others():
    pieces = [
        "time,a,b\n" + rows("{t:%d/%m/%Y %H:%M},{a},{b}", p) for p in (RECORD[:48], RECORD[48:72])
    ]
    assert_holds(read(*pieces), RECORD[:72])
    earlier = read(pieces[0]).settled_options().to_json()
    assert_holds(read(pieces[1], **earlier), RECORD[48:72])


@pytest.mark.parametrize("empty", ["", "time,a,b\n"])
def test_a_month_without_readings_does_not_stop_the_others(empty):
    table = read(plain(), empty)
    assert_holds(table)
    assert "Without any readings: 'file2'" in notes(table)


def test_a_file_that_cannot_be_read_is_named():
    with pytest.raises(InputError, match=r"^file2: "):
        read(plain(), "Site visit\nAll well\n")


def test_adding_the_same_file_again_changes_nothing():
    repeated = pd.concat([RECORD, RECORD[5:6] + 1]).sort_index(kind="stable")
    table = read(plain(repeated))
    again = merge_tables(table, table)
    assert_holds(again, repeated)
    assert again.account.files == table.account.files


def test_a_record_in_pieces_equals_the_record_read_whole():
    # Alone, the first piece makes 999 look like an error code.
    frame = RECORD.assign(a=np.r_[np.arange(47.0), 999, np.linspace(900, 1100, 48).round()])
    first = read(plain(frame[:48]))
    assert first.frame["a"].count() == 47
    assert_holds(merge_tables(first, read(plain(frame[48:]))), frame)


def test_a_file_of_one_stray_date_does_not_stretch_the_record():
    table = read(plain(), "time,a,b\n1970-01-01 00:00:10,2.9,5\n")
    assert_holds(table)
    assert "1970-01-01, left out" in notes(table)


def test_a_corrected_file_clears_stray_text():
    faulty = read(plain().replace(",5.5\n", ",oops\n", 1))
    assert merge_tables(faulty, read(plain())).resolve("b") == "b"
