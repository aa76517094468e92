"""Decimal years, packed digits beside footers, and times of day without a date."""

import re

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import AmbiguousInputError, InputError
from tests.reading.files import assert_holds, assert_values, notes, read, rows, simulated

# Every fifth noon, through a leap year and across two New Years.
NOONS = simulated(pd.date_range("2019-12-20 12:00", periods=90, freq="5D", unit="us"))
HOURLY = simulated(pd.date_range("2024-02-13 10:00", periods=60, freq="h", unit="us"))


def lines(cells, frame, delimiter=","):
    text = "".join(f"{cells(time)},{a},{b}\n" for time, a, b in frame.itertuples())
    return text.replace(",", delimiter)


def calendar_year(t):
    return t.year + (t.day_of_year - 1 + t.hour / 24) / (365 + t.is_leap_year)


def mjd(t):
    return t.to_julian_date() - 2_400_000.5


YEARS = {
    "calendar": calendar_year,
    "Julian epoch": lambda t: 2000 + (t.to_julian_date() - 2_451_545) / 365.25,
    "365.25 days": lambda t: t.year + (t.day_of_year - 0.5) / 365.25,
}


@pytest.mark.parametrize("decimals", [3, 4, 8])
@pytest.mark.parametrize("convention", YEARS)
def test_decimal_years_give_their_days(convention, decimals):
    frame = NOONS.shift(3, freq="D")
    table = read("epoch,a,b\n" + lines(lambda t: f"{YEARS[convention](t):.{decimals}f}", frame))
    assert np.abs(table.frame.index - frame.index).max() <= pd.Timedelta(hours=24 * (decimals == 3))
    np.testing.assert_array_equal(table.frame, frame)


GNSS = {
    "no header": ("", "{y}"),
    "comment": ("# Station PIER, ITRF2014\n# t a b\n", "{y}"),
    "unit": ("Time(yr) a b\n", "{y}"),
    "unknown name": ("Aika a b\n", "{y}"),
    "site first": ("site yyyy.yyyy a b\n", "PIER {y}"),
    "site first, no header": ("", "PIER {y}"),
    "northing first": ("N Dec_Yr a b\n", "{n} {y}"),
    "beside year and day": ("Dec_Yr Yr DayOfYr a b\n", "{y} {t:%Y %j}"),
    "beside MJD": ("yyyy.yyyy __MJD a b\n", "{y} {m:.0f}"),
    "beside a date and MJD": ("site YYMMMDD yyyy.yyyy __MJD a b\n", "PIER {d} {y} {m:.0f}"),
    "MJD": ("MJD a b\n", "{m}"),
    "Julian day": ("", "{j}"),
}


@pytest.mark.parametrize("form", GNSS)
def test_a_gnss_series_is_read_on_its_days(form):
    header, pattern = GNSS[form]

    def cells(t):
        y, d, n = f"{calendar_year(t):.4f}", f"{t:%y%b%d}".upper(), 45_000.5 + t.day % 7 / 100
        return pattern.format(
            t=t, y=y, d=d, n=n, m=mjd(t) - 1e-9 * (".0f" in pattern), j=t.to_julian_date()
        )

    table = read(header + lines(cells, NOONS, " "))
    np.testing.assert_array_equal(table.frame.index.normalize(), NOONS.index.normalize())
    np.testing.assert_array_equal(table.frame.iloc[:, -2:], NOONS)
    assert not table.account.doubts


@pytest.mark.parametrize("options", [{}, {"start_time": "2019-01-01"}, {"time": "t"}])
def test_decimal_years_are_no_count_from_a_start(options):
    text = "t;a;b\n" + lines(lambda t: f"{calendar_year(t):.6f}", NOONS, ";").replace(".", ",")
    assert_holds(read(text, **options), NOONS)


def test_hours_in_decimal_years_are_whole_and_sites_stay_apart():
    sites = {"N": HOURLY, "S": HOURLY + 100}
    body = (lines(lambda t, s=s: f"{s},{calendar_year(t):.7f}", f) for s, f in sites.items())
    assert_values(read("site,t,a,b\n" + "".join(body)), HOURLY, ["N a", "N b"])


def test_whole_years_are_read_under_a_times_name():
    frame = simulated(pd.date_range("2001", periods=19, freq="YS"))
    assert_holds(read("Year,a,b\n" + rows("{t:%Y},{a},{b}", frame)), frame)


def test_readings_and_counts_near_2000_are_no_years():
    with pytest.raises(InputError, match="No column with a date"):
        read("f,b\n" + rows("{a},{b}", HOURLY + 1200))
    text = "Time (s),a,b\n" + lines(lambda t: 1950.5 + t.hour, HOURLY[:12])
    assert read(text, start_time="2024-01-01").frame.index[0] == pd.Timestamp(
        "2024-01-01 00:32:40.5"
    )


FOOTERS = [
    "Gauge 2 replaced,,",
    "9,,",
    "(9 rows affected)",
    "Mean,3.5,1\nN = 9",
    "2 cracks,,",
    "v1.2",
]


@pytest.mark.parametrize("footer", FOOTERS)
@pytest.mark.parametrize("header", ["code,a,b\n", ""])
@pytest.mark.parametrize("form", ["%Y%m%d%H%M", "%Y%m%d%H", "%y%m%d%H%M", "%y%m%d%H%M%S", "unix"])
def test_a_footer_does_not_change_the_form_of_the_times(form, header, footer):
    frame = HOURLY[::7]
    body = rows("{u},{a},{b}" if form == "unix" else f"{{t:{form}}},{{a}},{{b}}", frame)
    assert_values(read(f"{header}{body},,\n{footer}\n"), frame)


def test_a_mistyped_date_does_not_change_the_form_of_the_others():
    assert_holds(
        read("code,a,b\n" + rows("{t:%Y%m%d%H%M},{a},{b}", HOURLY[:6]) + "202413141000,1,2\n"),
        HOURLY[:6],
    )


@pytest.mark.parametrize("cells", [lambda t: f"{t:%d%m%Y%H%M}", mjd], ids=["day first", "MJD"])
def test_a_count_that_gives_unlikely_years_is_doubted_and_its_remedy_works(cells):
    text = "time,a,b\n" + lines(cells, HOURLY)
    form = re.search(r"such as (\S+)", read(text).account.doubts[0])[1]
    assert_holds(read(text, time_format=form), HOURLY)


def test_a_count_without_a_unit_is_not_silently_seconds():
    frame = NOONS.shift(-12, freq="h")
    text = "time,a,b\n" + lines(lambda t: (t - frame.index[0]).days, frame)
    with pytest.raises(InputError, match=r"--start-time .* --time-format seconds or .* days"):
        read(text)
    assert "within 445 s" in read(text, start_time="2019-12-20").account.doubts[0]
    assert_holds(read(text, start_time="2019-12-20", time_format="days"), frame)


UNDATED = {
    "first": "Time,a,b\n" + rows("{t:%R},{a},{b}", HOURLY),
    "last, no header": rows("{a} {b} {t:%T}", HOURLY),
    "AM and PM": "Time,a,b\n" + rows("{t:%I:%M %p},{a},{b}", HOURLY),
    "AM and PM apart": rows("{t:%I:%M:%S %p} {a} {b}", HOURLY),
    "after a record number": "No,Clock,a,b\n" + rows("{i},{t:%T},{a},{b}", HOURLY),
    "after a reading of a date's size": "x,Time,a,b\n" + rows("45{a},{t:%T},{a},{b}", HOURLY),
    "with a footer": "Time;a;b\n" + rows("{t:%T};{a};{b}", HOURLY) + "End of 60 rows\n",
}


@pytest.mark.parametrize("form", UNDATED)
def test_times_of_day_are_refused_for_their_date_and_take_it_from_the_start(form):
    with pytest.raises(InputError, match=r"no column holds their date.* --start-time"):
        read(UNDATED[form])
    for start in "2024-02-13", "2024-02-13 10:00", "13.02.2024 10:00:30":
        table = read(UNDATED[form], start_time=start)
        assert_values(table, HOURLY)
        assert "to 2024-02-15 21:00:00" in notes(table)


@pytest.mark.parametrize("options", [{"time": "Time"}, {"time_format": "%H:%M"}])
def test_naming_the_column_or_the_form_of_undated_times_invents_no_date(options):
    with pytest.raises(InputError, match="no column holds their date"):
        read(UNDATED["first"], **options)
    assert_holds(read(UNDATED["first"], start_time="2024-02-13", **options), HOURLY)


def test_the_date_may_stand_above_the_times_of_day():
    assert_holds(read("Start date: 13.02.2024\n" + UNDATED["first"]), HOURLY)
    text = "Saved,2024-02-13\n" + UNDATED["first"]
    with pytest.raises(AmbiguousInputError) as question:
        read(text)
    assert_holds(read(text, start_time=next(iter(question.value.choices))), HOURLY)


@pytest.mark.parametrize("wraps", [24, 1000])
def test_a_stopwatch_counts_from_the_start(wraps):
    body = (f"{k % wraps:02}:00:00,{a},{b}\n" for k, (_, a, b) in enumerate(HOURLY.itertuples()))
    assert_holds(read("Time,a,b\n" + "".join(body), start_time="2024-02-13 10:00"), HOURLY)


DISORDERED = {
    "newest first": "Time,a,b\n" + rows("{t:%R},{a},{b}", HOURLY[::-1]),
    "shuffled": "Time,a,b\n" + rows("{t:%R},{a},{b}", HOURLY.sample(frac=1, random_state=0)),
    "one a day": "Time,a,b\n" + rows("{t:%R},{a},{b}", NOONS),
    "by sensor": "Time,z,a\n" + rows("{t:%R},N,{a}", HOURLY) + rows("{t:%R},S,{b}", HOURLY),
    "minutes and seconds": "Time,a,b\n" + rows("{i:02}:30.0,{a},{b}", HOURLY),
}


@pytest.mark.parametrize("form", DISORDERED)
def test_no_start_is_offered_or_taken_where_the_order_does_not_show_the_days(form):
    for options in {}, {"start_time": "2024-02-13"}:
        with pytest.raises(InputError) as refusal:
            read(DISORDERED[form], **options)
        assert "--start-time" not in str(refusal.value)


READINGS = {
    "rain": lambda rng, n: ((rng.random(n) < 0.3) * rng.gamma(1, 5, n)).round(1).clip(0, 24),
    "tips": lambda rng, n: (rng.random(n) < 0.5) * rng.integers(0, 24, n),
    "wind": lambda rng, n: rng.integers(0, 24, n),
    "share": lambda rng, n: rng.random(n).round(2),
    "depth": lambda rng, n: np.full(n, 6 * rng.integers(0, 4)),
    "HR": lambda rng, n: rng.integers(30, 60, n),
}


@pytest.mark.parametrize("date", ["date\n%F", "Year,Month,Day\n%Y,%m,%d"])
@pytest.mark.parametrize("label", ["station", "Asema"])
@pytest.mark.parametrize("name", READINGS)
def test_no_reading_of_a_daily_long_table_is_taken_for_the_hour(name, label, date):
    rng, (header, pattern) = np.random.default_rng(0), date.split("\n")
    days = pd.date_range("2024-01-20", periods=40, unit="us")
    sites = {f"s{k}": simulated(days, k).assign(a=READINGS[name](rng, 40)) for k in range(12)}
    body = (rows(f"{{t:{pattern}}},{{a}},{site},{{b}}", frame) for site, frame in sites.items())
    table = read(f"{header},{name},{label},b\n" + "".join(body))
    for site, frame in sites.items():
        assert_values(table, frame, [f"{site} {name}", f"{site} b"])


def test_an_hour_under_an_unknown_name_is_still_found_in_a_long_table():
    body = rows("{t:%F},{t.hour},N,{a}", HOURLY) + rows("{t:%F},{t.hour},S,{b}", HOURLY)
    assert_values(read("dia,h,station,x\n" + body), HOURLY, ["N", "S"])


def test_a_dry_rain_gauge_after_the_hour_is_not_its_minute():
    frame = HOURLY.assign(a=0.0)
    text = "Year,Month,Day,Hour,Rain [mm],b\n" + rows("{t:%Y,%m,%d,%H},0,{b}", frame)
    assert_values(read(text.replace("Hour", "Klo")), frame, ["Rain [mm]", "b"])
