"""Long tables, and tables that stand side by side."""

import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from tests.reading.files import RECORD, assert_holds, notes, read, rows

LONG = "time,channel,value,unit\n" + rows("{t},a,{a},Hz\n{t},b,{b},°C")


def test_a_long_table_gives_a_column_to_each_channel():
    table = read(LONG)
    assert_holds(table)
    assert table.units == {"a": "Hz", "b": "°C"}
    assert (table.account.files[0].rows, table.account.files[0].used) == (193, 192)


def test_channels_may_be_numbered_or_sampled_at_different_times():
    later = RECORD.shift(5, freq="min")
    table = read("time,sensor,value\n" + rows("{t},1,{a}") + rows("{t},2,{b}", later))
    assert_holds(table, pd.concat([RECORD[["a"]], later[["b"]]]).sort_index(), ["1", "2"])


@pytest.mark.parametrize("options", [{}, {"channel_column": "sensor+quantity"}])
def test_two_columns_may_name_the_channel_together(options):
    body = "".join(rows(f"{{t}},{s},strain,{{a}}\n{{t}},{s},temp,{{b}}") for s in "NS")
    table = read("time,sensor,quantity,value\n" + body, **options)
    assert_holds(table, columns=["N strain", "S temp"])
    assert table.frame.shape == (96, 4)


def test_further_readings_in_a_long_table_are_kept():
    table = read("time,sensor,value,temp,x\n" + rows("{t},N,{a},{b},1\n{t},S,{b},{a},2"))
    assert list(table.frame) == ["N", "N temp", "S", "S temp"]
    assert_holds(table, columns=["N", "N temp"])
    assert "not read: 'x'" in notes(table)


def test_a_database_export_with_bookkeeping_columns_is_read():
    start = "2024-01-01T00:00:00Z"
    body = rows(f",0,{start},{{t}},{{a}},a,deck") + rows(f",1,{start},{{t}},{{b}},b,deck")
    assert_holds(read("result,table,_start,_time,_value,_field,_measurement\n" + body))


def test_a_long_table_can_be_read_as_it_stands():
    assert read(LONG, channel_column="none").frame.shape == (192, 1)


def test_a_status_column_makes_no_long_table():
    text = "time,status,a,b\n" + rows("{t},ok,{a},{b}").replace("ok", "wet", 30)
    assert_holds(read(text))


def test_a_channel_in_two_units_is_refused():
    with pytest.raises(InputError, match="'b' is given in both °F and °C"):
        read(LONG.replace("°C", "°F", 3))


def test_the_time_cannot_name_the_channels():
    with pytest.raises(InputError, match="Give --channel-column one of 'channel'"):
        read(LONG, channel_column="time")


def test_tables_side_by_side_keep_their_own_times():
    slow = RECORD[["b"]][::2]
    right = [*rows("{t},{b}", slow).splitlines(), *[","] * 48]
    pairs = zip(rows("{t},{a}").splitlines(), right, strict=True)
    table = read("Time,a,Time,b\n" + "".join(f"{left},{right}\n" for left, right in pairs))
    assert_holds(table, RECORD[["a"]].join(slow))
    assert "2 tables side by side" in notes(table)


def test_the_same_instant_on_two_clocks_is_one_table():
    body = "".join(f"{t},{a},{t + pd.Timedelta(hours=1)},{b}\n" for t, a, b in RECORD.itertuples())
    assert_holds(read("time_utc,a,time_local,b\n" + body))
