"""The forms of a time, the order of day and month, and dates that cannot be right."""

import datetime as dt

import pandas as pd
import pytest

from cdfpca_core.errors import AmbiguousInputError, InputError
from tests.reading.files import RECORD, assert_holds, fates, notes, plain, read, rows, workbook


def record(start, step="h"):
    return RECORD.set_axis(pd.date_range(start, periods=len(RECORD), freq=step))


def written(pattern, frame=RECORD):
    return "time,a,b\n" + rows(f"{{t:{pattern}}},{{a}},{{b}}", frame)


@pytest.mark.parametrize(
    "pattern",
    [
        "%d.%m.%y %H.%M",
        "%d/%m/%Y %Hh%M",
        "%H:%M %d/%m/%Y",
        "%A %d %B %Y %H:%M",
        "%b %d %Y %I:%M%p",
        "%a %b %d %H:%M:%S CET %Y",
        "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)",
        "%Y-%m-%d %H:%M (UTC)",
        "%Y-%m-%d %H:%M:%S:000",
        "%Y-%m-%d-%H-%M-%S",
        "%Y_%m_%d_%H_%M_%S",
        "%Y:%m:%d %H:%M:%S",
        "%d%b%Y:%H:%M:%S",
        "%Y/%m/%d %p %I:%M:%S",
        "%m/%d/%y %Ih%Mmin%Ss %p",
        "%Y年%m月%d日 %H时%M分",
        "'%Y-%m-%d %H:%M",
        "%Y%m%d%H",
        "%Y%m%dT%H%M%SZ",
        "%y%m%d %H%M%S",
        "%y%m%d%H%M",
        "%y%m%d%H%M%S",
    ],
)
def test_a_rarer_form_needs_no_option(pattern):
    assert_holds(read(written(pattern)))


def test_words_of_other_languages_are_understood():
    assert_holds(read(written("%d %b %Y %H:%M").replace("Jan", "janv.").replace("Feb", "févr.")))
    assert_holds(
        read(written("%m/%d/%y %p%I时%M分%S秒").replace("AM", "上午").replace("PM", "下午"))
    )


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("Time,Date", "%H:%M,%d.%m.%Y"),
        ("Date,Time,Half", "%m/%d/%Y,%I:%M,%p"),
        ("Date,Time", "%Y-%m-%d 00:00:00,%H:%M"),
        ("Date,Time", "%Y-%m-%d,1899-12-30 %H:%M:%S"),
        ("Date,Time", "%Y%m%d,%H%M%S"),
        ("Date,Time", "%Y-%m-%d,%H.%M"),
        ("Date,Hour,Minute", "%Y-%m-%d,%H,%M"),
        ("Year,Month,Day,Time", "%Y,%m,%d,%H:%M"),
        ("Year,Month,Day,Time", "%Y,%m,%d,%H%M"),
        ("Day,Month,Year,Hour,Minute,Second", "%d,%m,%Y,%H,%M,%S"),
        ("Year,Mese,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("Year,DOY,HHMM", "%Y,%j,%H%M"),
        ("Station,YYYYMMDD,HH,MM", "de Bilt,%Y%m%d,%H,%M"),
        ("", "%Y,%j,%H%M"),
        ("", "%Y,%m,%d,%H,%M"),
    ],
)
def test_a_time_in_parts_is_put_together(header, pattern):
    frame = record("2024-01-31 12:00", "20min")
    table = read((header and f"{header},a,b\n") + rows(f"{{t:{pattern}}},{{a}},{{b}}", frame))
    assert_holds(table, frame, list(table.frame))


@pytest.mark.parametrize(
    "cells",
    [
        lambda t: f"{t:%Y-%m-%d},{t.hour + t.minute / 60:.2f}",
        lambda t: f"{t:%Y-%m-%d},{(t.hour + t.minute / 60) / 24:.5f}",
        lambda t: f"{t.toordinal() - 693_594},{(t.hour + t.minute / 60) / 24:.5f}",
        lambda t: f"{t.timestamp():.0f},{t:%H:%M}",
        lambda t: f"{t:%d.%m.%Y},{t:%H:%M}" if t.hour == t.minute == 0 else f",{t:%H:%M}",
        lambda t: f"{t.timestamp() + 2_082_844_800:.0f},",
    ],
    ids=["decimal hours", "day fraction", "serial", "unix and clock", "date once a day", "LabVIEW"],
)
def test_counts_and_fractions_give_the_intended_time(cells):
    frame = record("2024-01-31", "20min")
    body = "".join(f"{cells(time)},{a},{b}\n" for time, a, b in frame.itertuples())
    assert_holds(read("Date,Time,a,b\n" + body), frame)


def test_a_reading_called_min_is_not_the_minute():
    table = read("Date,Hour,Min,Max\n" + rows("{t:%Y-%m-%d,%H},{a},{b}"))
    assert_holds(table, columns=["Min", "Max"])


def test_a_pattern_and_a_column_can_be_given():
    text = "saved,when,a,b\n" + rows("2024-03-01 10:00,{t:%Y-%j %H},{a},{b}")
    assert_holds(read(text, time="when", time_format="%Y-%j %H"))


def test_midnight_may_be_a_bare_date():
    assert_holds(read(plain().replace(" 00:00:00", "")))


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y/%m/%d %H:%M"])
def test_regularity_settles_the_order_when_no_day_exceeds_12(pattern):
    frame = record("2011-03-02")
    assert_holds(read(written(pattern, frame)), frame)


def test_one_mistyped_date_does_not_turn_the_order():
    frame = record("2024-03-02")
    table = read(written("%d/%m/%Y %H:%M", frame) + "03/25/2024 00:00,2.9,5\n")
    assert_holds(table, frame)
    assert fates(table)["no readable time"] == "line 98"


def test_a_single_day_that_fits_both_orders_is_asked_about():
    frame = record("2024-04-03")[:24]
    text = written("%d/%m/%Y %H:%M", frame)
    with pytest.raises(AmbiguousInputError, match=r"--date-order dmy .*03 April 2024") as question:
        read(text)
    assert set(question.value.choices) == {"dmy", "mdy"}
    assert_holds(read(text, date_order="dmy"), frame)


def test_dates_that_a_spreadsheet_swapped_are_put_back():
    frame = record("2024-01-10")
    cells = [
        [dt.datetime(2024, t.day, t.month, t.hour) if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}", a, b]
        for t, a, b in frame.itertuples()
    ]
    data = workbook(Data=[["time", "a", "b"], *cells])
    table = read(data)
    assert_holds(table, frame)
    assert "were put back" in notes(table)
    assert read(data, date_order="dmy").frame.index[-1].month == 12


def test_monthly_visits_are_not_taken_for_swapped_dates():
    days = pd.to_datetime(["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-15"])
    frame = RECORD.set_axis(days.repeat(24) + pd.to_timedelta(RECORD.index.hour, unit="h"))
    assert_holds(read(plain(frame)), frame)


@pytest.mark.parametrize(
    "stray", ["1970-01-01 00:00:00", "2099-12-31 23:00:00", "2042-01-31 05:00"]
)
def test_a_stray_date_does_not_stretch_the_record(stray):
    table = read(plain() + f"{stray},2.9,5\n")
    assert_holds(table)
    assert fates(table)[f"date far from all others, such as {stray[:10]}"] == "line 98"


def test_a_second_campaign_years_later_is_no_stray():
    frame = pd.concat([record("2019-06-01"), RECORD])
    assert_holds(read(plain(frame)), frame)


REFUSALS = {
    "without AM or PM": written("%Y-%m-%d %I:%M"),
    "lost their last digits": "time,a\n" + rows("{u:.5E},{a}"),
    "'time' holds values such as '0'": "time,a\n" + rows("{i},{a}"),
    "'RECORD' holds values": "RECORD,a\n" + rows("450{i:02},{a}"),
    r"'Time \(s\)' holds values": "Time (s),a\n" + rows("450{i:02}.5,{a}"),
    "24 rows would be lost": plain().replace("2024-02-02", "2024-02-32"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_times_that_cannot_be_trusted_are_refused(cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSALS[cause])
