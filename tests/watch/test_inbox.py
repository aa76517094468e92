"""Files that grow, go back in time, come back, are swapped or come by the thousand."""

import gzip
import os

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.cli import main
from cdfpca_core.simulation.bridge import RESPONSE
from cdfpca_core.watch.inbox import batches, listing
from cdfpca_core.watch.update import intake
from cdfpca_core.watch.update import project as update
from tests.watch.site import KNOWN, readings

WEEK = readings()["2021-05-02":"2021-05-08"]


@pytest.fixture
def told(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'\nsilence_days = 100")
    return site


def assert_holds(site, expected):
    frame = site.project().table.frame
    np.testing.assert_array_equal(frame.index, expected.index)
    np.testing.assert_array_equal(frame, expected)


@pytest.mark.parametrize(
    ("start", "rows", "back"),
    [("2021-05-02", 12, "21D"), ("2021-04-01", 12, "21D"), ("2021-05-02", 1, "21D 7min")],
    ids=["before the file", "within the file", "one row between others"],
)
def test_a_clock_set_back_in_a_growing_file_rewrites_nothing(told, webhook, start, rows, back):
    old, later = readings()[start:"2021-05-06"], WEEK["2021-05-07":]
    told.drop(old)
    assert told.watch("2021-05-07") == 0
    wrong = later[:rows].shift(freq=-pd.Timedelta(back))
    told.drop(pd.concat([old, wrong]))
    assert (told.watch("2021-05-07"), told.status()["state"]) == (4, "error")
    assert_holds(told, readings()[:"2021-05-06"])
    # The clock is put right, and watching goes on.
    told.drop(pd.concat([old, wrong, later]))
    assert told.watch("2021-05-09") == 4
    assert_holds(told, readings()[:"2021-05-08"])
    told.drop(pd.concat([old, later]))
    assert told.watch("2021-05-09") == 0
    assert webhook.titles() == ["error", "recovered, the error is cleared"]
    assert "clock seems to have been set back" in webhook.messages[0][1]


def test_old_rows_of_a_rewritten_file_do_not_outvote_wrong_ones(told):
    told.drop(WEEK[:"2021-05-06"])
    told.watch("2021-05-07")
    told.drop(pd.concat([WEEK["2021-05-03":"2021-05-06"], WEEK[-12:].shift(-21, freq="D")]))
    assert told.watch("2021-05-07") == 4 and "contradicts" in told.status()["message"]
    assert_holds(told, readings()[:"2021-05-06"])


def test_rows_that_a_logger_collects_late_fill_their_gap(told):
    missed = WEEK.index[30:31].union(WEEK.index[50:70])
    told.drop(WEEK.drop(missed))
    told.watch("2021-05-09")
    told.drop(pd.concat([WEEK.drop(missed), WEEK.loc[missed]]))
    assert told.watch("2021-05-09") == 0
    assert_holds(told, readings()[:"2021-05-08"])


@pytest.mark.parametrize("one_file", [True, False])
def test_the_hour_that_passes_twice_is_no_clock_fault(told, one_file):
    times = pd.date_range("2021-10-31 01:00", "2021-10-31 02:59", freq="5min", name="timestamp")
    summer = WEEK[:24].set_axis(times)
    winter = WEEK[24:36].set_axis(times[12:])
    told.drop(summer)
    told.watch("2021-10-31")
    told.drop(pd.concat([summer, winter])) if one_file else told.drop(winter, "next.csv")
    told.watch("2021-10-31")
    assert told.status()["state"] != "error"
    assert len(told.project().table.frame["2021-10-31":]) == 36


def test_a_small_correction_is_taken_and_told_at_most_once_a_day(told, webhook):
    stored = readings()[:KNOWN].copy()
    for hour in (1, 2, 3):
        stored.iloc[-hour, 0] += 0.001
        told.drop(stored.iloc[[-hour]], f"correction{hour}.csv")
        assert told.watch(KNOWN) == 0
        assert ("1 reading replaced" in told.status()["message"]) == (hour == 1)
    assert_holds(told, stored)
    for _ in range(2):
        told.watch("2021-05-02")
    assert webhook.titles() == ["readings replaced"] * 2
    assert "correction2.csv" in webhook.messages[1][1] and "--number 3" in webhook.messages[1][1]


@pytest.mark.parametrize("then", ["grows", "grows packed", "is rotated", "is away for a pass"])
def test_undone_readings_stay_undone(told, tmp_path, then):
    def drop(days):
        text = days.to_csv().encode()
        return told.drop(gzip.compress(text) if "packed" in then else text)

    for last in ("2021-05-03", "2021-05-05"):
        file = drop(WEEK[:last])
        told.watch("2021-05-06")
    assert main(["undo", str(told.path())]) == 0
    if then == "is away for a pass":
        file.parent.rename(tmp_path / "away")
        told.watch("2021-05-06")
        (tmp_path / "away").rename(file.parent)
        told.watch("2021-05-06")
        assert_holds(told, readings()[:"2021-05-03"])
    drop(WEEK)
    if then == "is rotated":
        file.rename(file.with_name("new.1.csv"))
    assert told.watch("2021-05-09") == 0
    assert_holds(told, pd.concat([readings()[:"2021-05-03"], WEEK["2021-05-06":]]))


@pytest.mark.parametrize("has_change_time", [True, False], ids=["posix", "windows"])
def test_a_file_replaced_with_the_same_size_and_time_is_read(told, monkeypatch, has_change_time):
    monkeypatch.setattr(listing, "_HAS_CHANGE_TIME", has_change_time and os.name != "nt")
    for day in ("2021-05-02", "2021-05-03"):
        os.utime(told.drop(WEEK.loc[day].to_csv(float_format="%08.4f")), (1e9, 1e9))
        told.watch("2021-05-04")
        assert told.status()["last_day"] == day


def test_a_file_that_was_only_touched_is_not_parsed_again(told, monkeypatch):
    file = told.drop(WEEK)
    told.watch("2021-05-09")
    os.utime(file, (1e9, 1e9))
    monkeypatch.delattr(intake, "read_table")
    assert told.watch("2021-05-09") == 0


def backlog(site, rows):
    for number in range(len(rows)):
        os.utime(site.drop(rows.iloc[[number]], f"{number:04}.csv"), (0, 1e9 + number))


def test_a_backlog_is_read_in_batches_and_a_bad_file_in_it_is_named(told, monkeypatch):
    backlog(told, WEEK)
    told.drop(WEEK[100:101].shift(300, freq="D"), "0100.csv", settled=True)
    told.drop(WEEK[20:21] + 0.001, "later.csv")
    reads, read = [], intake.read_table
    monkeypatch.setattr(intake, "read_table", lambda s, o: reads.append(s) or read(s, o))
    assert told.watch("2021-05-09") == 4 and "'0100.csv' was not added" in told.status()["message"]
    expected = readings()[:"2021-05-08"].drop(WEEK.index[100])
    expected.loc[WEEK.index[20]] += 0.001
    assert_holds(told, expected)
    assert len(reads) < 30


def test_a_backlog_under_a_new_column_name_is_refused_at_one_stroke(told, monkeypatch):
    backlog(told, WEEK.rename(columns={RESPONSE: "f1"}))
    reads, read = [], intake.read_table
    monkeypatch.setattr(intake, "read_table", lambda s, o: reads.append(s) or read(s, o))
    assert (told.watch("2021-05-09"), len(reads)) == (4, 1)
    assert "'0000.csv and 167 more' was not added" in told.status()["message"]


def test_a_pass_that_is_killed_in_a_backlog_has_saved_part_of_it(told, monkeypatch):
    backlog(told, WEEK)
    monkeypatch.setattr(batches, "MOST_FILES", 40)
    monkeypatch.setattr(update, "SAVE_EVERY_SECONDS", 0)
    read = intake.read_table

    def dying(sources, options):
        if sources[0].name.startswith("0120"):
            raise KeyboardInterrupt
        return read(sources, options)

    with monkeypatch.context() as patch:
        patch.setattr(intake, "read_table", dying)
        assert told.watch("2021-05-09") == 130
    assert_holds(told, readings()[: WEEK.index[119]])
    assert told.watch("2021-05-09") == 0
    assert_holds(told, readings()[:"2021-05-08"])


def test_a_summer_dropout_of_all_columns_is_taken_in(told):
    days = readings()["2021-05-02":"2021-06-05"].copy()
    days.iloc[:, 1] += np.linspace(0, 10, len(days))
    days.loc["2021-06-03 13:00":"2021-06-03 19:00"] = 0.0
    for number, end in enumerate(("2021-06-03 16:00", "2021-06-05")):
        told.drop(days[:end], f"{number}.csv")
        told.watch("2021-06-06")
        assert "not added" not in told.status()["message"]
    assert told.status()["last_day"] == "2021-06-05"
