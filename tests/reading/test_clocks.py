"""Daylight saving, offsets, and the clock that defines a day."""

import pandas as pd
import pytest

from tests.reading.files import RECORD, assert_holds, notes, plain, read, rows

ZONE = "Europe/Brussels"


@pytest.fixture(params=["2023-03-25", "2023-10-28"], ids=["spring", "autumn"])
def zoned(request):
    # Rising values show whether the two passes of an hour keep their order.
    times = pd.date_range(request.param, periods=len(RECORD), freq="30min", tz=ZONE)
    return RECORD.assign(a=range(len(RECORD))).set_axis(times)


def on_clock(frame, zone=ZONE):
    return frame.tz_convert(zone).tz_localize(None).sort_index(kind="stable")


def local(frame):
    return "time,a,b\n" + rows("{t:%Y-%m-%d %H:%M},{a},{b}", frame)


def test_offsets_keep_the_wall_clock_and_every_reading(zoned):
    table = read(plain(zoned))
    assert_holds(table, on_clock(zoned))
    assert "UTC+01:00 and UTC+02:00" in table.clock


def test_local_times_keep_every_reading(zoned):
    assert_holds(read(local(zoned)), on_clock(zoned))


def test_equal_readings_in_the_repeated_hour_are_both_kept(zoned):
    assert len(read(local(zoned.assign(a=1.5, b=2.5))).frame) == len(zoned)


def test_the_clock_can_be_set(zoned):
    table = read(plain(zoned), clock="UTC")
    assert_holds(table, on_clock(zoned, "UTC"))
    assert table.clock == "A day runs from midnight to midnight in UTC."
    assert_holds(read(plain(zoned.tz_convert("UTC")), clock=ZONE), on_clock(zoned))


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_local_times_are_moved_with_the_files_zone(zoned, step):
    table = read(local(zoned[::step]), file_zone=ZONE, clock="UTC")
    assert_holds(table, on_clock(zoned, "UTC"))


@pytest.mark.parametrize("write", [plain, local])
def test_pieces_that_meet_in_the_repeated_hour_lose_nothing(zoned, write):
    assert_holds(read(write(zoned[:54]), write(zoned[54:])), on_clock(zoned))
    assert_holds(read(write(zoned[:70]), write(zoned[40:])), on_clock(zoned))


def test_a_file_in_utc_joins_one_in_local_time(zoned):
    table = read(plain(zoned[:70]), plain(zoned[60:].tz_convert("UTC")))
    assert_holds(table, on_clock(zoned))
    assert "moved to the clock of the first data" in notes(table)


@pytest.mark.parametrize(
    "text",
    [
        '"Date Time, GMT-05:00",a,b\n' + rows(),
        "time,tz,a,b\n" + rows("{t},EST,{a},{b}"),
        "time a b\n" + rows("{t} -0500 {a} {b}"),
    ],
    ids=["header", "column", "cut at blanks"],
)
def test_a_zone_beside_the_times_is_used(text):
    assert_holds(read(text, clock="UTC"), RECORD.shift(5, freq="h"))


def test_a_reading_that_looks_like_an_offset_stays_a_reading():
    assert_holds(read(plain(RECORD.assign(a=-1000))), RECORD.assign(a=-1000))


def test_a_clock_alone_moves_no_times_and_says_so():
    table = read(plain(), clock=ZONE)
    assert_holds(table)
    assert "give --file-zone" in notes(table)
