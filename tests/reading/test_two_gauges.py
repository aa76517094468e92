"""Two gauges never become one column, and one gauge's files still do."""

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.reading import Source, read_table
from cdfpca_core.record.merging import merge_tables
from cdfpca_core.record.storage import table_from_parts, table_to_parts
from tests.reading.files import assert_holds, assert_values, notes, read, rows, simulated

TIMES = pd.date_range("2024-01-30", periods=72, freq="h", unit="us")
RECORD = simulated(TIMES)


def gauge(number, times=TIMES, apart=100, late=0):
    frame = simulated(times + pd.Timedelta(seconds=late * number), number + 1)
    return frame.assign(a=(frame["a"] + apart * number).round(2))


def assert_apart(table, frames):
    """Each column of each frame is one whole column of the table, and there are no others."""
    found = [column.dropna() for _, column in table.frame.items()]
    wanted = [column for frame in frames for _, column in frame.items()]
    assert len(found) == len(wanted), list(table.frame)
    for series in wanted:
        assert any(
            np.array_equal(c.index, series.index) and np.array_equal(c, series) for c in found
        ), list(table.frame)
    assert not table.account.doubts


def tagged(nodes, tag="node", by_time=False):
    """A time-series database's export: a table for each field of each node."""
    series = [(node, name, frame[name]) for node, frame in nodes.items() for name in frame]
    lines = [
        (time, f",,{table},{time:%FT%TZ},{value},{name},gauges,{node}\n")
        for table, (node, name, column) in enumerate(series)
        for time, value in column.items()
    ]
    body = "".join(line for _, line in (sorted(lines) if by_time else lines))
    return f",result,table,_time,_value,_field,_measurement,{tag}\n{body}"


def jittered(number):
    seconds = np.random.default_rng(number).integers(0, 200, len(TIMES))
    return TIMES + pd.to_timedelta(seconds, "s")


FAST = pd.date_range("2024-01-30", "2024-02-01 23:00", freq="2min", unit="us")
CLOCKS = {
    "same times": lambda k: TIMES,
    "seconds apart": lambda k: TIMES + pd.Timedelta(seconds=20 * k),
    "jitter": jittered,
    "two rates": lambda k: TIMES + pd.Timedelta(seconds=13 * k) if k else FAST,
    "late start": lambda k: (TIMES + pd.Timedelta(seconds=20 * k))[28 * k :],
}


@pytest.mark.parametrize("by_time", [False, True], ids=["by series", "by time"])
@pytest.mark.parametrize("clocks", CLOCKS)
@pytest.mark.parametrize(
    ("tag", "names", "apart"),
    [("node", "NS", 0), ("Givare", "NSW", 100), ("node", (7, 9), 100), ("host", "NSW", 0)],
)
def test_a_tag_keeps_the_nodes_of_a_long_table_apart(tag, names, apart, clocks, by_time):
    nodes = {name: gauge(k, CLOCKS[clocks](k), apart) for k, name in enumerate(names)}
    assert_apart(read(tagged(nodes, tag, by_time)), nodes.values())


@pytest.mark.parametrize("clocks", ["seconds apart", "jitter", "two rates"])
@pytest.mark.parametrize("long", [True, False])
def test_nodes_with_like_readings_under_an_unknown_tag_show_by_their_clocks(clocks, long):
    nodes = {name: gauge(k, CLOCKS[clocks](k), 0) for k, name in enumerate("NS")}
    wide = "".join(rows(f"{{t}},{name},{{a}},{{b}}", frame) for name, frame in nodes.items())
    assert_apart(read(tagged(nodes, "z") if long else "time,z,a,b\n" + wide), nodes.values())


def test_a_field_without_the_tag_stands_beside_those_with_it():
    nodes = {"N": gauge(0)[["a"]], "S": gauge(1, late=20)[["a"]], "": gauge(2, late=20)[["b"]]}
    table = read(tagged(nodes))
    assert_apart(table, nodes.values())
    assert sorted(table.frame) == ["a N", "a S", "b"]


def test_a_node_that_joins_after_the_first_rows_is_found():
    times = pd.date_range("2024", periods=26_000, freq="min", unit="us")
    nodes = {"N": gauge(0, times), "S": gauge(1, times[-300:], late=20)}
    assert_apart(read(tagged(nodes, "z", by_time=True)), nodes.values())


@pytest.mark.parametrize("tag", ["gateway", "quality", "remark"])
def test_a_tag_that_changes_at_random_beside_one_gauge_is_no_label(tag):
    via = np.random.default_rng(0).random(len(RECORD)) < 0.6
    assert_holds(read(tagged({"x": RECORD[via], "y": RECORD[~via]}, tag)), RECORD, ["a", "b"])


def test_one_node_after_another_is_apart_if_it_leaps_and_else_doubted():
    nodes = {"N": gauge(0)[:36], "S": gauge(1)[36:]}
    assert_apart(read(tagged(nodes)), nodes.values())
    table = read(tagged({"N": RECORD[:36], "S": RECORD[36:]}))
    assert_holds(table, RECORD, ["a", "b"])
    assert "'node' changes" in table.account.doubts[0]


def test_channel_columns_that_leave_gauges_mixed_are_refused():
    text = tagged({"N": gauge(0), "S": gauge(1, late=20)})
    with pytest.raises(InputError, match="It can be read without --channel-column"):
        read(text, channel_column="_field")


def test_a_file_in_which_one_node_is_silent_keeps_the_names_of_the_others():
    nodes = {"N": gauge(0), "S": gauge(1, late=20)[:48]}
    both, alone = tagged(nodes | {"N": nodes["N"][:48]}), tagged({"N": nodes["N"][48:]})
    assert_apart(read(both, alone), nodes.values())
    first = read(both)
    later = read(alone, **first.settled_options().to_json())
    assert_apart(merge_tables(first, later), nodes.values())


def csv(frame, header="time,a,b"):
    return f"{header}\n{rows(frame=frame)}"


def named(**files):
    return read_table([Source(f"{name}.csv", csv(f).encode()) for name, f in files.items()])


@pytest.mark.parametrize("apart", [0, 100])
@pytest.mark.parametrize("clocks", CLOCKS)
def test_files_of_several_gauges_under_one_name_stay_apart(clocks, apart):
    gauges = [gauge(k, CLOCKS[clocks](k), apart) for k in range(2)]
    table = read(*map(csv, gauges))
    assert_apart(table, gauges)
    assert_values(table, gauges[1], ["a of file2", "b of file2"])
    assert "not the same sensor" in notes(table)


def test_the_files_name_goes_before_the_unit_and_a_shared_column_stays_one():
    gauges = [gauge(k).assign(b=RECORD["b"]) for k in range(2)]
    table = read(csv(gauges[0], "time,Gap [mm],b"), csv(gauges[1], "time,gap,b"))
    assert sorted(table.frame) == ["Gap of file1 [mm]", "b", "gap of file2"]
    assert table.units == {"Gap of file1 [mm]": "mm"}


@pytest.mark.parametrize("header", ["time,rain\n", ""])
def test_two_rain_gauges_are_not_one_for_their_dry_hours(header):
    rng = np.random.default_rng(0)
    wet = np.arange(len(TIMES)) % 24 < 5
    gauges = [pd.DataFrame({"a": wet * rng.gamma(2, 1, 72).round(1)}, TIMES) for _ in range(2)]
    assert_apart(read(*(header + rows("{t},{a}", frame) for frame in gauges)), gauges)


@pytest.mark.parametrize("apart", [0, 100])
@pytest.mark.parametrize("late", [0, 420])
def test_the_pieces_of_two_gauges_find_their_own_columns(late, apart):
    north, south = (gauge(k, apart=apart, late=late) for k in range(2))
    table = named(
        south_2=south[24:48], north_1=north[:24], south_1=south[:24], north_2=north[24:48]
    )
    table = table_from_parts(*table_to_parts(table))
    table = merge_tables(table, named(south_3=south[48:]))
    table = merge_tables(table, named(north_3=north[40:]))
    assert_apart(table, [north, south])


def test_a_second_gauge_that_is_added_at_its_own_times_gets_its_own_columns():
    north, south = gauge(0), gauge(1, late=420)
    table = merge_tables(named(north=north[:48]), named(south=south[:48]))
    table = merge_tables(table, named(next=south[48:], other=north[48:]))
    assert_values(table, north, ["a", "b"])
    assert_apart(table, [north, south])


STEP = pd.concat([RECORD[:36], RECORD[36:] + 500])
ONE_GAUGE = {
    "a step between the files": (STEP[:36], STEP[36:], STEP),
    "one fills a gap": (pd.concat([STEP[:36], STEP[60:]]), STEP[36:60], STEP),
    "growing": (RECORD[:50], RECORD, RECORD),
    "rounded": (RECORD[:50].round(), RECORD, RECORD),
    "32 bits": (RECORD[:50].astype("f4").astype("f8"), RECORD, RECORD),
    "another rate": (RECORD[::3], RECORD, RECORD),
    "last values corrected": (pd.concat([RECORD[:48], RECORD[48:52] + 9]), RECORD[48:], RECORD),
}


@pytest.mark.parametrize("case", ONE_GAUGE)
def test_downloads_of_one_gauge_are_joined(case):
    first, second, whole = ONE_GAUGE[case]
    for table in read(csv(first), csv(second)), merge_tables(read(csv(first)), read(csv(second))):
        assert_holds(table, whole)
        assert not table.account.doubts


def test_downloads_on_two_clocks_are_compared_at_the_same_instants():
    ahead = RECORD[20:].shift(5, freq="h")
    texts = rows("{t}Z,{a},{b}", RECORD[:60]), rows("{t}+05:00,{a},{b}", ahead)
    assert_holds(read(*("time,a,b\n" + text for text in texts)), RECORD)


def test_a_later_download_with_a_new_calibration_wins_and_is_doubted():
    calibrated = (1.02 * RECORD + 30).round(2)
    table = read(csv(RECORD[:60]), csv(calibrated))
    assert_holds(table, calibrated)
    assert "differ from another file's" in table.account.doubts[0]


def test_an_added_file_may_correct_every_reading():
    assert_holds(merge_tables(read(csv(RECORD)), read(csv(gauge(1)))), gauge(1))


@pytest.mark.parametrize("late", [0, 420])
@pytest.mark.parametrize("between", ["", "time,a,b\n", "\nGauge 2\n"])
def test_two_gauges_end_to_end_in_one_file_are_refused(between, late):
    with pytest.raises(InputError, match=r"Line 7\d: the times start again.* split the file"):
        read(csv(gauge(0)) + between + rows(frame=gauge(1, late=late)))


def test_overlapping_downloads_end_to_end_in_one_file_are_one_gauge():
    assert_apart(read(csv(RECORD[:50]) + csv(RECORD[20:])), [RECORD])


@pytest.mark.parametrize(("name", "scale"), [("ms", 250), ("z", 250), ("z", 0.25), ("µs", 9)])
def test_a_column_of_fractions_of_the_second_names_no_sensors(name, scale):
    # A vibration at the rate of the times, so that the readings jump with the column.
    values = (np.arange(48) % 4 * 10 + RECORD["b"].to_numpy()[:48]).round(1)
    lines = (f"2024/02/13,10:00:{k // 4:02},{k % 4 * scale},{v}\n" for k, v in enumerate(values))
    table = read(f"Date,Time,{name},a\n" + "".join(lines))
    np.testing.assert_array_equal(table.frame["a"], values)
    assert not table.account.doubts


GRATINGS = pd.DataFrame(
    {k: (1525 + 12 * k + RECORD["b"] / 100).round(4) for k in range(3)}
).add_prefix("w")


@pytest.mark.parametrize("delimiter", "\t;, ")
@pytest.mark.parametrize("header", ["Timestamp,WL1", "Timestamp,WL1,", "Timestamp,CH1,CH2"])
def test_a_header_may_name_only_the_first_columns(header, delimiter):
    text = f"{header}\n" + rows("{t:%FT%T},{w0},{w1},{w2}", GRATINGS)
    table = read(text.replace(",", delimiter))
    assert_values(table, GRATINGS)
    assert table.frame.columns[0] == header.split(",")[1]
    assert len(table.account.doubts) == ("CH2" in header)


@pytest.mark.parametrize("every", [3, 30])
def test_a_lost_peak_does_not_move_the_next_grating_into_its_column(every):
    lines = rows("{t},{w0},{w1},{w2}", GRATINGS).splitlines(keepends=True)
    lost = np.arange(len(lines)) % every == 2
    short = rows("{t},{w1},{w2}", GRATINGS).splitlines(keepends=True)
    assert_values(read("time,x,y,z\n" + "".join(np.where(lost, short, lines))), GRATINGS[~lost])
