"""Encodings, delimiters, headers and the lines around a table."""

import pytest

from cdfpca_core.errors import InputError
from tests.reading.files import RECORD, assert_holds, fates, notes, plain, read, rows

TOA5 = '"TOA5","Pier","CR6","1"\n"TIMESTAMP","a","b"\n"TS","mm","Deg C"\n"","Smp","Avg"\n'
LAYOUTS = {
    "sep line": "sep=;\ntime;a;b\n" + rows("{t};{a};{b}"),
    "delimiter ends each row": "time,a,b\n" + rows("{t},{a},{b},"),
    "blanks after delimiters": 'time, "a", "b"\n' + rows("{t}, {a}, {b}"),
    "commented header": "# time a b\n" + rows("{t} {a} {b}"),
    "time without a name": ",a,b\n" + rows(),
    "time without a header cell": "a,b\n" + rows(),
    "delimiter inside the time": "time,a,b\n" + rows("{t:%m/%d/%Y, %I:%M:%S %p},{a},{b}"),
    "header with another delimiter": "time,a,b\n" + rows("{t}\t{a}\t{b}"),
    "whole lines in quotes": '"time,""a"",b"\n' + rows('"{t},{a},{b}"'),
    "statistics below the header": "time,a,b\nMin,2,5\nMax,3,10\n" + rows(),
    "statistics in the footer": plain() + "Mean,2.9,7\nExported 2024-02-05 10:00,,\n",
    "rule below the header": "time,a,b\n----,--,--\n" + rows(),
    "dated title lines": "2024-01-01 00:00,1,Start\n" * 3 + plain(),
    "remark after a row": plain().replace(",2.91,5.5\n", ",2.91,5.5,sensor cleaned\n"),
    "more units than names": "time,a,b\nTS,,,mm\n" + rows() + "End\n",
    "month name between blanks": "time a b\n" + rows("{t:%B %d, %Y %H:%M} {a} {b}"),
    "titles between blanks": "The bridge over the river\ntime a b\n" + rows("{t} {a} {b}"),
    "no final line end": plain().rstrip(),
    "newest first": plain(RECORD[::-1]),
    "zeros of a power cut": plain() + "\0" * 500,
    "files joined end to end": "\ufeff" + plain(RECORD[:40]) + "\ufeff" + plain(RECORD[40:]),
    "TOA5 appended to": TOA5 + rows(frame=RECORD[:40]) + TOA5 + rows(frame=RECORD[40:]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_untidy_file_is_read_like_a_clean_one(layout):
    table = read(LAYOUTS[layout])
    assert_holds(table)
    assert table.units == ({"a": "mm", "b": "Deg C"} if "TOA5" in layout else {})


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Θερμοκρασία 温度"),
        ("utf-16-le", "温度"),
        ("utf-32", "Füllstand"),
        ("cp1252", "Température µm"),
        ("cp1250", "Teplota průměr [°C]"),
        ("cp1250", "Przemieszczenie przęsła"),
        ("cp1251", "Температура"),
        ("cp1253", "Θερμοκρασία"),
        ("cp1254", "Sıcaklık"),
        ("cp850", "Temp °C"),
        ("mac_roman", "Temp °C"),
        ("cp932", "ひずみ"),
        ("gbk", "应变"),
        ("cp949", "온도"),
        ("cp950", "溫度"),
    ],
)
def test_the_encoding_is_found(encoding, name):
    assert_holds(read(f"time,a,{name}\n{rows()}".encode(encoding)), columns=["a", name])


@pytest.mark.parametrize("time", ["%Y-%m-%d %H:%M", "%B %d %Y %H:%M", "%m/%d/%y %I:%M %p"])
def test_decimal_commas_between_blanks_are_no_delimiters(time):
    frame = RECORD.assign(a=RECORD["b"] - 18)
    body = rows(f"{{t:{time}}} {{a}} {{b}}", frame).replace(".", ",")
    assert_holds(read("time a b\n" + body), frame)


def test_empty_cells_between_tabs_keep_their_place():
    frame = RECORD.assign(a=RECORD["a"].where(RECORD["b"] > 7))
    assert_holds(read("time\ta\tb\n" + rows("{u}\t{a}\t{b}", frame).replace("nan", "")), frame)


def test_a_unit_row_between_blanks_may_leave_a_column_out():
    assert read("time b\n- [°C]\n" + rows("{u} {b}")).units == {"b": "°C"}


def test_an_encoding_can_be_given():
    data = f"time,a,čas\n{rows()}".encode("cp1250")
    assert_holds(read(data, encoding="cp1250"), columns=["a", "čas"])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (rows(), ["column 2", "column 3"]),
        ("time,x,x\n" + rows(), ["x", "x (2)"]),
        (",Deck,Pier\ntime,strain,strain\n" + rows(), ["Deck strain", "Pier strain"]),
        (",Deck,\ntime,x,x\n" + rows(), ["Deck x", "Deck x (2)"]),
        (",101,102\n" + rows(), ["101", "102"]),
        ("time,timestamp,b\n" + rows(), ["timestamp (2)", "b"]),
        ("time  Freq (Hz)  Steel temp\n" + rows("{t}  {a}  {b}"), ["Freq (Hz)", "Steel temp"]),
        ("time f [Hz] T [K]\n" + rows("{t} {a} {b}"), ["f [Hz]", "T [K]"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_every_column_gets_a_name_of_its_own(text, names):
    assert_holds(read(text), RECORD.set_axis(names, axis=1))


def test_every_line_is_accounted_for():
    body = rows().splitlines()
    lines = [
        *("Bridge 7", "time,a,b", ",Hz,°C"),
        *body[:10],
        *("", "Logger checked", "time,a,b", body[9]),
        *("2024-01-30 09:20:00,NAN,", "2024-01-30 09:61:00,2.9,5", "2024-01-30 09:40:00,2,9,5"),
        "1970-01-01 00:00:00,2.9,5",
        *body[10:],
        "2024-02-03 00:00:00,2.",
    ]
    table = read("\n".join(lines))
    assert_holds(table)
    assert fates(table) == {
        "above the header": "line 1",
        "header": "lines 2–3",
        "blank": "line 14",
        "remark or footer": "line 15",
        "header repeated": "line 16",
        "same time and values as another row": "line 17",
        "no values": "line 18",
        "no readable time": "line 19",
        "cells do not match the header's columns": "line 20",
        "date far from all others, such as 1970-01-01": "line 21",
        "cut off at the end of the file": "line 108",
    }
    assert (table.account.files[0].rows, table.account.files[0].used) == (108, 96)


def test_line_numbers_hold_in_a_file_of_several_blocks():
    lines = ["time,a", *(f"{1_700_000_000 + 60 * k},{k % 50}.25" for k in range(150_000))]
    lines.insert(140_000, "Logger checked")
    table = read("\n".join(lines) + "\n")
    assert fates(table)["remark or footer"] == "line 140001"
    assert table.frame["a"].tolist() == [k % 50 + 0.25 for k in range(150_000)]


def test_a_quoted_cell_may_hold_delimiters_and_line_ends():
    text = "time,note,a,b\n" + rows("{t},,{a},{b}").replace(",,", ',"wet, cold\nand dark",', 1)
    table = read(text)
    assert_holds(table)
    assert fates(table)["continues a quoted cell of the line above"] == "line 3"


@pytest.mark.parametrize("count", [12, 96])
def test_a_number_that_is_cut_off_is_no_reading(count):
    table = read("time,a,b\n" + rows("{t},{a},{b:.2f}", RECORD[:count])[:-3])
    assert_holds(table, RECORD[: count - 1])
    assert fates(table)["cut off at the end of the file"] == f"line {count + 1}"


def test_a_short_row_is_reported():
    table = read(plain().replace(",2.91,5.5\n", ",2.91\n", 1))
    assert table.frame.count().tolist() == [96, 95]
    assert "lack their last values (line 3)" in notes(table)


def test_the_header_line_can_be_given():
    text = "time,x,y\nwhen,a,b\n" + rows()
    assert_holds(read(text, header_line=2))
    assert list(read(text, header_line=0).frame) == ["column 2", "column 3"]


REFUSALS = {
    "file is empty": " \n",
    "No rows with a time and a number": "Site visit\nAll well\n",
    r"ends after its header \(line 1\)": "time,a,b\n",
    r"ends after its header \(line 4\)": TOA5,
    "web page": "<!DOCTYPE html><html>404</html>",
    "not a text file": bytes(range(256)) * 4,
    "workbook is damaged": b"\xd0\xcf\x11\xe0" + bytes(100),
    "Decimal commas between comma delimiters": "when,b\n" + rows("{t},{b}").replace(".", ","),
    "Line 98 is a second header": plain() + "time,b,a\n" + rows(),
    "changes the unit of 'a' from mm to in": TOA5 + rows() + TOA5.replace("mm", "in") + rows(),
    "more words than its rows": "time the first the second\n" + rows("{t} {a} {b}"),
    "No numbers were found": "time,state\n" + rows("{t},open"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_file_and_the_cause(cause):
    with pytest.raises(InputError, match=f"^file1: .*{cause}"):
        read(REFUSALS[cause])
