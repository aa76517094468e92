"""A header must fit its rows; torn rows and footers; and that a named cure does cure."""

import re
import shlex

import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.reading import NoReadingsError
from cdfpca_core.record.options import OPTION_SPECS
from tests.reading.files import assert_holds, assert_values, fates, plain, read, rows, simulated

RECORD = simulated(pd.date_range("2024-01-30", periods=96, freq="h", unit="us"))
BODY = rows(frame=RECORD)
ABOVE = {
    "settings": "#,Axis,Strain\n#,Colour,red\n#,Scale,auto\n",
    "numbered settings": "CH,1,Strain\nCH,2,Tilt\n",
    "keys and values": "Site,Time Zone,Height\nNorth,UTC,20\n",
    "pairs": "Operator:,Smith,\nTime zone:,UTC,\n",
    "prose": "These readings are provisional, were not checked, and may change.\n",
    "much prose": "Note 12: values of 3 sensors; see page 4, table 2 | annex 1\n" * 150,
    "sections": "[Channel 1]\nName = Strain, north\n[Data]\n96\n",
}


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("above", ABOVE)
def test_lines_above_the_table_are_not_its_header_and_do_not_choose_the_delimiter(above, delimiter):
    lines = ABOVE[above] if "prose" in above else ABOVE[above].replace(",", delimiter)
    body = rows(frame=RECORD[:8]).replace(",", delimiter)
    named = read(lines + "Aika,a,b\n".replace(",", delimiter) + body)
    assert_holds(named, RECORD[:8])
    nameless = read(lines + body)
    assert_holds(nameless, RECORD[:8].set_axis(["column 2", "column 3"], axis=1))
    assert (len(named.account.doubts), len(nameless.account.doubts)) == (0, 1)
    assert not read(lines + body, header_line=0).account.doubts


@pytest.mark.parametrize(
    ("above", "names"),
    [
        ("Aika,z=2m,z=5m", ["z=2m", "z=5m"]),
        ("Aika,0.5,1.0", ["0.5", "1.0"]),
        ("Aika,a,b\nSerial,11,12\nMin,1,2", ["a", "b"]),
        ("Aika,a,b\ndate,mm,°C", ["a", "b"]),
        ("Date and time of the measurement,a,b", ["a", "b"]),
        ("Time:,a:,b:", ["a:", "b:"]),
    ],
)
def test_a_header_that_resembles_settings_is_still_the_header(above, names):
    assert_holds(read(f"{above}\n{BODY}"), RECORD.set_axis(names, axis=1))


@pytest.mark.parametrize(
    "second",
    ["timestamp,b,a", "Zeit,Temperatur,Dehnung", "x,y,z", "#time,b,a", "time,102,101", "t,p q,r s"],
)
@pytest.mark.parametrize("first", ["time,a,b\n", "\n"], ids=["named", "nameless"])
def test_a_second_header_is_noticed_whatever_its_names(first, second):
    text = first + rows(frame=RECORD[:48]) + f"{second}\n" + rows("{t},{b},{a}", RECORD[48:])
    with pytest.raises(InputError, match="Line 50 is a second header"):
        read(text)


@pytest.mark.parametrize(
    "lower", ["b,time,a\n{b},{t},{a}", "t,b\n{t},{b}", "t,c,a,b\n{t},1,{a},{b}"]
)
def test_a_second_header_is_noticed_whatever_its_shape(lower):
    header, pattern = lower.split("\n")
    with pytest.raises(InputError, match="Line 94 is a second header"):
        read(plain(RECORD[:92]) + f"{header}\n" + rows(pattern, RECORD[92:]))


def test_a_remark_as_wide_as_the_table_is_only_doubted():
    remark = "Sensor cleaned, cable fixed, all well\n"
    table = read(plain(RECORD[:48]) + remark + rows(frame=RECORD[48:]))
    assert_holds(table, RECORD)
    assert "Line 50 has words over every column" in table.account.doubts[0]


@pytest.mark.parametrize("at", [0, 40, 96])
@pytest.mark.parametrize("header", ["time,a,b\n", "\n"], ids=["named", "nameless"])
@pytest.mark.parametrize(
    "torn",
    [
        "{t},9.4",
        "{t},80",
        "{t},807.",
        "{t},807.8{t},807.81,9.4",
        "{t},807.81,9.{t},807.81,9.4",
        "7.81,9.4",
        "2024-0",
    ],
)
def test_one_torn_row_is_left_out_and_named(torn, header, at):
    lines = BODY.splitlines(keepends=True)
    lines.insert(at, torn.format(t=RECORD.index[min(at, 95)] + pd.Timedelta("10min")) + "\n")
    table = read(header + "".join(lines))
    assert_values(table, RECORD)
    assert any(re.search(rf"\b{at + 2}$", lines) for lines in fates(table).values())


@pytest.mark.parametrize(
    "footer",
    ["2024-02-05,96", "2024-02-05,96,", "\n2024-02-05,810.02,9.1", "2024-02-05 10:12:00,96"],
)
def test_a_footer_with_a_date_and_a_number_is_no_reading(footer):
    assert_holds(read(f"{plain(RECORD)}{footer}\n"), RECORD)


def test_a_reading_that_has_jumped_after_an_outage_is_no_footer():
    table = read(plain(RECORD) + "2024-02-09 10:00:00,500.25,\n")
    assert table.frame["a"].iloc[-1] == 500.25


@pytest.mark.parametrize(
    "text",
    [
        '"TOA5","Pier","CR1000X","4711","Std.06","CPU:p.CR1X","52012","Hour"\n'
        '"TIMESTAMP","RECORD","a"\n"TS","RN","mm"\n"","","Smp"\n',
        '"Plot Title: 2011"\n"#","Date Time, GMT+01:00","Temp, °C (LGR S/N: 2011)"\n',
        "Serial;2011;3\nExported;05.02.2024 10:00;2\n\nDatum;Zeit;T\n",
        "",
    ],
)
def test_a_file_without_readings_yet_is_called_so(text):
    with pytest.raises(NoReadingsError, match=r"ends after its header|empty"):
        read(text)
    assert_holds(read(text, plain(RECORD)), RECORD)


CURABLE = {
    "title too long": ("Remark\n" * 600 + plain(RECORD), {}, {"header_line": 601}),
    "wrong delimiter": (plain(RECORD), {"delimiter": "tab"}, None),
    "wrong header": ("Pier 3\n" + plain(RECORD), {"header_line": 1}, None),
    "wrong order": (rows("{t:%d/%m/%Y %R},{a},{b}", RECORD), {"date_order": "mdy"}, None),
    "wrong pattern": (plain(RECORD), {"time_format": "%d.%m.%Y"}, None),
    "wrong time": (plain(RECORD), {"time": "b"}, None),
    "more words than values": ("time the first the second\n" + BODY.replace(",", " "), {}, None),
    "elapsed": ("t [h],a,b\n" + rows("{i},{a},{b}", RECORD), {}, {"start_time": "2024-01-30"}),
    "unknown form": (
        "when,a,b\n" + rows("{t:%Y-%j@%H},{a},{b}", RECORD),
        {},
        {"time_format": "%Y-%j@%H"},
    ),
}


@pytest.mark.parametrize("case", CURABLE)
def test_the_option_that_a_refusal_names_cures_it(case):
    text, options, filled_in = CURABLE[case]
    with pytest.raises(InputError, match=r"[Ll]ines? \d") as refusal:
        read(text, **options)
    message, names = str(refusal.value), {spec.flag: spec.name for spec in OPTION_SPECS}
    if filled_in:  # Only the user knows the value.
        assert all(names.get(flag) for flag in re.findall(r"--[\w-]+", message))
        assert {*filled_in} <= {names[flag] for flag in re.findall(r"--[\w-]+", message)}
    else:
        how, flag, value = re.findall(r"(without|with|give) (--[\w-]+) ?([^.]*)\.$", message)[0]
        filled_in = {names[flag]: None if how == "without" else shlex.split(value)[0]}
    assert_values(read(text, **options | filled_in), RECORD)
