"""Times in parts under any names or none, elapsed time, and zones in the header."""

import pandas as pd
import pytest

from cdfpca_core.errors import AmbiguousInputError, InputError
from tests.reading.files import assert_holds, assert_values, notes, read, rows, simulated


def record(start="2024-01-30", step="h", count=72):
    return simulated(pd.date_range(start, periods=count, freq=step, unit="us"))


def parts(cells, frame):
    return "".join(f"{cells(time)},{a},{b}\n" for time, a, b in frame.itertuples())


def minutes(time):
    return 60 * time.hour + time.minute


FORMS = {
    "hour": ("3h", lambda t: f"{t:%d.%m.%Y},{t.hour}"),
    "hour first": ("h", lambda t: f"{t.hour},{t:%Y-%m-%d}"),
    "hour apart from the date": ("h", lambda t: f"{t:%Y-%m-%d},7.5,{t.hour}"),
    "minute before hour": ("30min", lambda t: f"{t:%Y-%m-%d},{t.minute},{t.hour}"),
    "hhmm": ("30min", lambda t: f"{t:%Y%m%d},{t.hour * 100 + t.minute}"),
    "quarter of an hour": ("15min", lambda t: f"{t:%Y-%m-%d},{minutes(t) // 15 + 1}"),
    "minutes of the day": ("2h", lambda t: f"{t:%Y-%m-%d},{minutes(t)}"),
    "seconds of the day": ("3h", lambda t: f"{t:%Y-%m-%d},{minutes(t) * 60}"),
    "day of the year first": (
        "h",
        lambda t: f"{t.year},{t.day_of_year},{t.month},{t.day},{t.hour}",
    ),
    "day of the year last": ("h", lambda t: f"{t.year},{t.month},{t.day},{t.day_of_year},{t.hour}"),
    "day of the year and hour": ("h", lambda t: f"7,{t.year},{t.day_of_year},{t.hour}"),
    "floats": ("30min", lambda t: f"{t.year}.0,{t.month}.0,{t.day}.0,{t.hour}.0,{t.minute}.0"),
    "month's name": ("h", lambda t: f"{t:%Y,%b,%d,%H}"),
    "day before month": ("h", lambda t: f"{t.year},{t.day},{t.month},{t.hour}"),
    "hhmm and seconds": ("30s", lambda t: f"{t:%Y,%j,%H%M,%S}"),
    "station that looks like a date": ("h", lambda t: f"45123,{t:%Y%m%d,%H:%M}"),
    "word after the time": ("h", lambda t: f"{t:%d.%m.%Y,%H:%M} Uhr"),
    "word before the time": ("30min", lambda t: f"{t:%d.%m.%Y,kl. %H.%M}"),
    "word after the hour": ("h", lambda t: f"{t:%Y/%m/%d},{t.hour}時"),
    "hhmm and zone": ("h", lambda t: f"{t:%Y/%m/%d,%H%M} UTC"),
    "span": ("15min", lambda t: f"{t:%Y-%m-%d,%H:%M} - {t + pd.Timedelta('15min'):%H:%M}"),
    "span like an offset": ("h", lambda t: f"{t:%Y-%m-%d,%H:%M}-{t.hour + 1:02}:00"),
    "date, colon and hhmm": ("h", lambda t: f"{t:%Y%m%d:%H%M}"),
}


@pytest.mark.parametrize("named", [True, False], ids=["unknown names", "no names"])
@pytest.mark.parametrize("form", FORMS)
def test_the_columns_that_make_the_times_regular_are_found(form, named):
    step, cells = FORMS[form]
    frame = record("2024-01-31 06:00", step, 120)
    header = ",".join([*"uvwxyz"[: cells(frame.index[0]).count(",") + 1], "aa", "bb"]) + "\n"
    table = read(header * named + parts(cells, frame))
    assert_values(table, frame)
    assert not table.account.doubts


@pytest.mark.parametrize("start", ["2024-01-01", "2024-01-02", "2024-01-11", "2024-02-01"])
def test_a_single_day_with_its_day_of_the_year_is_not_squeezed(start):
    frame = record(start, count=24)
    cells = FORMS["day of the year first"][1]
    assert_values(read(parts(cells, frame)), frame)


@pytest.mark.parametrize("pattern", ["%Y,%m,%d,%H,%M", "%Y,%j,%H%M", "%Y%m%d,%H%M"])
@pytest.mark.parametrize("count", [1, 4, 24])
def test_a_file_that_has_just_begun_is_read(pattern, count):
    frame = record("2024-03-05 09:00", "min", count)
    assert_values(read(rows(f"{{t:{pattern}}},{{a}},{{b}}", frame)), frame)


def test_labels_that_may_be_the_time_of_day_are_doubted():
    table = read("Date,Slot,a,b\n" + rows("{t:%F},HE{t.hour},{a},{b}", record()))
    assert "may be the time of day" in table.account.doubts[0]


def test_a_duration_beside_a_date_stays_a_reading():
    frame = record(step="D").assign(a=[k * 7.0 % 11 for k in range(72)])
    assert_values(read("Date,Sun,b\n" + rows("{t:%F},{a:.0f} h,{b}", frame)), frame)


def test_hours_from_1_to_24_end_their_hour_and_periods_start_theirs():
    frame = record("2024-01-30 01:00")
    before = pd.Timedelta(hours=1)
    text = parts(lambda t: f"{t - before:%Y-%m-%d},{(t - before).hour + 1}", frame)
    assert_holds(read("dia,h,a,b\n" + text), frame)
    frame = record(step="30min", count=96)
    table = read("Date,Time,a,b\n" + parts(lambda t: f"{t:%F},{minutes(t) // 30 + 1}", frame))
    assert_holds(table, frame)
    assert "'Time' numbers the 48 periods" in notes(table)


@pytest.mark.parametrize("step", ["h", "D"])
def test_whole_readings_after_the_time_are_no_part_of_it(step):
    frame = record(step=step).assign(a=lambda f: (f["b"] * 3).round() + 4 + f.index.day % 3, b=0.0)
    pattern = "{t:%Y,%m,%d,%H}" if step == "h" else "{t:%Y,%m,%d}"
    assert_values(read(rows(pattern + ",{a:.0f},{b:.0f}", frame)), frame)


@pytest.mark.parametrize("name", ["T", "Runtime", "x"])
@pytest.mark.parametrize("date", ["Date\n%F", "Year,DOY\n%Y,%j", "Vuosi,Kk,Pv\n%Y,%m,%d"])
@pytest.mark.parametrize("count", [1, 72])
def test_one_reading_a_day_keeps_a_column_that_could_be_hours(date, name, count):
    frame = record(step="D").assign(a=[k * 7.0 % 24 for k in range(1, 73)])[:count]
    header, pattern = date.split("\n")
    table = read(f"{header},{name},b\n" + rows(f"{{t:{pattern}}},{{a:.0f}},{{b}}", frame))
    assert_holds(table, frame, [name, "b"])


def test_the_columns_of_a_time_may_be_named_in_any_order():
    frame = record(step="30min")
    text = "p,q,r,s,u,v,a,b\n" + rows("{t:%Y,%j,%m,%d,%H,%M},{a},{b}", frame)
    for time in ("p+q+r+s+u+v", "p+q+u+v", "s+r+p+u+v", "u+v+p+r+s"):
        assert_values(read(text, time=time), frame)


def test_hours_that_cover_part_of_each_day_are_asked_about():
    frame = record().between_time("07:00", "16:00")
    text = "dia,h,a,b\n" + rows("{t:%F},{t.hour},{a},{b}", frame)
    with pytest.raises(AmbiguousInputError, match=r"Lines 2–11 .* --time dia\+h") as question:
        read(text)
    assert_holds(read(text, **{question.value.option: next(iter(question.value.choices))}), frame)


@pytest.mark.parametrize(
    ("cause", "pattern"),
    [("Lines 2–25 have the same time", "{t:%F}"), ("taken for minutes", "{t:%F},00:{t:%H}")],
)
def test_times_that_lack_a_part_are_refused(cause, pattern):
    header = "Date,Time,a,b\n" if "," in pattern else "Date,a,b\n"
    with pytest.raises(InputError, match=cause):
        read(header + rows(pattern + ",{a},{b}", record()))


def test_a_file_that_ends_in_the_night_the_clocks_go_back_is_read():
    times = pd.date_range("2023-10-29 01:30", periods=18, freq="10min", tz="Europe/Paris")
    assert len(read(rows("{t:%F %R},{a},{b}", simulated(times))).frame) == 18


def test_times_that_lack_only_their_seconds_are_read():
    table = read("time,a,b\n" + rows("{t:%F %H:%M},{a},{b}", record(step="10s").cumsum()))
    assert (len(table.frame), table.account.doubts) == (72, [])


def elapsed(frame, unit="s", delimiter="\t"):
    counts = (frame.index - frame.index[0]) / pd.Timedelta(1, unit)
    lines = zip(counts, frame["a"], frame["b"], strict=True)
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


LABVIEW = (
    "LabVIEW Measurement\t\nDate\t2024/01/29\nTime\t23:59:58,1\n***End_of_Header***\t\n\t\n"
    "Channels\t2\t\nDate\t2024/01/30\t2024/01/30\nTime\t00:00:00,000\t00:00:00,000\n"
    "***End_of_Header***\t\t\nX_Value\ta\tb\tComment\n"
)
STARTS = {
    "LabVIEW": (LABVIEW, "s"),
    "Dewesoft": (
        "Data info\nFile name: C:\\Data\\pier.dxd\nStart time: 1/30/2024 00:00:00.000\n"
        "Number of channels: 2\nSample rate: 1\n\nData1\nTime (s)\ta\tb\n",
        "s",
    ),
    "hours": ("Exported\t05.02.2024 10:00\nBeginn\t30.01.2024 00:00\nZeit [h]\ta\tb\n", "h"),
    "unit row": ("Start date\t2024-01-30\nStart time\t00:00\nTime\ta\tb\nmin\tmm\t°C\n", "min"),
}


@pytest.mark.parametrize("form", STARTS)
def test_elapsed_time_counts_from_the_start_above_the_table(form):
    above, unit = STARTS[form]
    assert_holds(read(above + elapsed(record(), unit)), record())


def test_a_start_can_be_given_and_is_not_kept_for_later_files():
    text = "t,a,b\n" + elapsed(record(), delimiter=",")
    with pytest.raises(InputError, match=r"Line 2: .* --start-time"):
        read(text)
    table = read(text, start_time="2024-01-30 00:00")
    assert_holds(table, record())
    with pytest.raises(InputError, match="--start-time"):
        read(text, **table.settled_options().to_json())


@pytest.mark.parametrize(
    ("above", "option"),
    [
        ("Saved\t2024-01-30 00:00\nt (s)", "start_time"),
        ("Start\t2024-01-30 00:00\nt", "time_format"),
    ],
)
def test_a_start_or_a_unit_that_is_not_stated_is_asked_about(above, option):
    text = f"{above}\ta\tb\n{elapsed(record())}"
    with pytest.raises(AmbiguousInputError) as question:
        read(text)
    assert_holds(read(text, **{option: next(iter(question.value.choices))}), record())


def test_a_second_recording_in_one_file_is_refused():
    with pytest.raises(InputError, match="Line 83: 'X_Value' starts to count again"):
        read(LABVIEW + elapsed(record()) * 2)


@pytest.mark.parametrize(
    ("pair", "zone", "start"),
    [("EST/EDT", "America/New_York", "2023-11-04"), ("GMT/BST", "Europe/London", "2024-03-30")],
)
def test_a_pair_of_zones_in_the_header_is_a_clock_that_changes(pair, zone, start):
    frame = simulated(pd.date_range(start, periods=72, freq="h", tz=zone))
    text = f"#,Date-Time ({pair}),a,b\n" + rows("{i},{t:%m/%d/%Y %H:%M:%S},{a},{b}", frame)
    assert_values(read(text, clock="UTC"), frame.tz_convert("UTC").tz_localize(None))
    assert_values(read(text), frame.tz_localize(None))
