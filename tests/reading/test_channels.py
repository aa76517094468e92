"""Rows of several sensors are never mixed in one column, whatever names them."""

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import AmbiguousInputError
from cdfpca_core.record.merging import merge_tables
from tests.reading.files import assert_holds, assert_values, fates, notes, read, rows, simulated

TIMES = pd.date_range("2024-01-30", periods=72, freq="h", unit="us")
RECORD = simulated(TIMES)


def survey(ids, seconds=0, apart=100, times=TIMES):
    """Each point's readings, and the lines of all in the order of their times."""
    points = {
        name: (simulated(times + pd.Timedelta(seconds=k * seconds), k)[["a"]] + k * apart).round(2)
        for k, name in enumerate(ids)
    }
    lines = [f"{t},{name},{a}\n" for name, frame in points.items() for t, a in frame.itertuples()]
    return points, "".join(sorted(lines))


@pytest.mark.parametrize("header", ["time,Mätpunkt,a\n", "time,Point,a\n", ""])
@pytest.mark.parametrize("seconds", [0, 20, 1200])
@pytest.mark.parametrize("ids", [(101, 102, 103), ("N", "S"), (0.5, 1.0, 2.5)], ids=str)
def test_a_column_that_cycles_while_the_readings_jump_names_channels(ids, seconds, header):
    points, body = survey(ids, seconds)
    table = read(header + body)
    for name, frame in points.items():
        assert_values(table, frame, [str(name)])


@pytest.mark.parametrize("header", ["Date,Mätpunkt,a\n", "Date,Point,a\n"])
def test_points_of_a_weekly_survey_stay_apart(header):
    points, body = survey((101, 102, 103), times=pd.date_range("2024", periods=12, freq="7D"))
    assert_values(read(header + body.replace(" 00:00:00", "")), points[102], ["102"])


def test_points_with_like_readings_are_told_by_name_or_asked_about_or_doubted():
    points, body = survey((1, 2, 3), seconds=20, apart=0)
    assert_values(read("time,Prism,a\n" + body), points[2], ["2"])
    assert "'z' goes through 3 values" in read("time,z,a\n" + body).account.doubts[0]
    points, body = survey((1, 2, 3), apart=0)
    with pytest.raises(AmbiguousInputError, match=r"Lines 2–4 .* --channel-column z"):
        read("time,z,a\n" + body)
    assert_values(read("time,z,a\n" + body, channel_column="z"), points[2], ["2"])


@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize("days", [[1] * 15, [3, 20, 7, 30, 11] * 3], ids=["daily", "visits"])
def test_points_may_be_read_several_times_on_irregular_visits(days, repeats):
    visits = pd.Timestamp("2024-01-01 09:00") + pd.to_timedelta(np.cumsum(days), "D")
    times = visits.repeat(repeats) + pd.to_timedelta([*range(repeats)] * len(days), "s")
    points, body = survey((11, 12, 13), seconds=60, times=times)
    assert_values(read("time,Nr,a\n" + body), points[12], ["12"])


def test_sensors_that_report_in_no_order_are_asked_about():
    sensors = np.random.default_rng(0).choice([1, 2, 3, 4, 5], len(RECORD))
    frame = RECORD.assign(z=sensors, a=RECORD["a"] + 500 * sensors)
    text = "time,z,a\n" + rows("{t},{z},{a}", frame)
    with pytest.raises(AmbiguousInputError, match="jump whenever 'z' changes"):
        read(text)
    assert_values(read(text.replace("z", "node")), frame[["a"]][sensors == 2], ["2"])


def test_a_flag_with_which_the_readings_jump_names_no_channel():
    heater = np.arange(len(RECORD)) % 9 < 2
    frame = RECORD.assign(a=heater * 1.0, b=RECORD["b"] + 300 * heater)
    assert_holds(read("time,a,b\n" + rows("{t},{a:.0f},{b}", frame)), frame)


def test_rows_of_two_sensors_without_a_label_are_asked_about():
    text = "time,a\n" + rows("{t},{a}\n{t},{b}", RECORD)
    with pytest.raises(AmbiguousInputError, match="--channel-column none"):
        read(text)
    assert len(read(text, channel_column="none").frame) == 144


@pytest.mark.parametrize(
    ("step", "cells"),
    [
        ("h", lambda t, k: t.hour),
        ("6h", lambda t, k: "night" if t.hour in (0, 18) else "day"),
        ("12h", lambda t, k: t.hour),
        ("15min", lambda t, k: t.minute),
        ("D", lambda t, k: f"{t:%a}"),
        ("h", lambda t, k: "NESW"[k % 4]),
        ("h", lambda t, k: k % 5),
    ],
)
def test_a_column_that_cycles_beside_one_sensor_names_none(step, cells):
    frame = simulated(pd.date_range("2024-01-30 03:00", periods=90, freq=step))
    lines = (f"{t},{cells(t, k)},{a},{b}\n" for k, (t, a, b) in enumerate(frame.itertuples()))
    table = read("time,z,a,b\n" + "".join(lines))
    assert_holds(table, frame, ["a", "b"])
    assert not table.account.doubts


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize(
    "summary", ["24,{t:%Y,%j},0,12.6,3.5,1406,7", "24,{t:%Y,%j},0,12.6", "24,{t:%Y,%j},0,12.6,3.5"]
)
def test_a_loggers_arrays_stay_apart(summary, delimiter):
    days = (day for _, day in RECORD.groupby(RECORD.index.date))
    text = "".join(rows(summary, d[:1]) + rows("60,{t:%Y,%j,%H%M},{a},{b}", d) for d in days)
    table = read(text.replace(",", delimiter))
    assert_values(table, RECORD, ["column 5", "column 6"])
    assert table.frame["array 24 column 5"].dropna().tolist() == [12.6] * 3


def test_an_array_without_a_time_is_left_out_and_named():
    lines = rows("60,{t:%Y,%j,%H%M},{a},{b}", RECORD).splitlines(keepends=True)
    lines[10:10] = lines[40:40] = ["99,12.6,0.5\n"]
    table = read("".join(lines))
    assert_values(table, RECORD)
    assert fates(table) == {"of another table, with the ID 99": "lines 11, 41"}


def test_copies_of_the_time_start_no_table():
    body = "".join(
        rows(f"{{t:%F,%T}},{{t}},{{{c}}},{{t:%d.%m.%Y %R}},{{b}},{c}", RECORD) for c in "ab"
    )
    table = read("Date,Time,Date.Time,x,RAW.Date.Time,y,Sensor\n" + body)
    assert_holds(table, RECORD, ["a x", "b x"])


def test_tables_side_by_side_may_each_have_date_and_time():
    later = RECORD[["b"]].shift(10, freq="min")
    pairs = zip(
        rows("{t:%F,%R},{a}", RECORD).split(), rows("{t:%F,%R},{b}", later).split(), strict=True
    )
    table = read("Date,Time,a,Date,Time,b\n" + "".join(f"{x},{y}\n" for x, y in pairs))
    assert_values(table, later, ["b"])


@pytest.mark.parametrize("shift", ["0h", "10min", "30D"], ids=["same", "own times", "later"])
def test_nameless_columns_of_different_sensors_are_never_merged(shift):
    other = RECORD[["b"]].shift(freq=shift)
    table = read(rows("{t},{a}", RECORD), rows("{t},{b}", other))
    assert_values(table, RECORD[["a"]], ["column 2 of file1"])
    assert_values(table, other, ["column 2 of file2"])
    assert "do not continue" in notes(table)


@pytest.mark.parametrize("end", [36, 50], ids=["end to end", "overlapping"])
def test_nameless_pieces_of_one_record_are_joined(end):
    assert_values(read(rows(frame=RECORD[:end]), rows(frame=RECORD[36:])), RECORD)


def test_nameless_pieces_that_are_added_find_their_own_columns():
    def both(frame):
        return read(rows("{t},{a}", frame), rows("{t},{b}", frame))

    table = merge_tables(both(RECORD[:24]), both(RECORD[24:48]))
    for name in "ba":
        table = merge_tables(table, read(rows(f"{{t}},{{{name}}}", RECORD[48:])))
    np.testing.assert_array_equal(table.frame, RECORD)


def test_a_jump_in_an_added_nameless_piece_stays_in_its_column():
    damaged = pd.concat([RECORD[:48], RECORD[48:] + 500])
    table = merge_tables(*(read(rows(frame=part)) for part in (damaged[:48], damaged[48:])))
    assert_values(table, damaged)
