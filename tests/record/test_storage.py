"""Tables and options as plain JSON and arrays."""

import json

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.storage import table_from_parts, table_to_parts
from tests.reading.files import RECORD, plain, read

STORED = {
    "format": 1,
    "frame": ["a"],
    "held": [],
    "columns": [{"name": "a", "unit": "mm", "strays": []}],
    "clock": {"zone": None, "runs": [[0, 60_000_000, 3_600_000_000]]},
    "options": {"missing": ["ERR"]},
    "account": {"files": [], "notes": ["A note."], "earlier_files": 2},
}
ARRAYS = {
    "time": np.array([3_600_000_000, 3_660_000_000]),
    "values": np.array([[1.5], [2.5]]),
    "held_time": np.empty(0, dtype=np.int64),
    "held_values": np.empty((0, 0)),
}


def test_a_table_survives_storage():
    zoned = RECORD.set_axis(pd.date_range("2023-10-28", periods=96, freq="h", tz="Europe/Paris"))
    text = plain(zoned).replace(",5.5\n", ",oops\n", 1).replace(",6.0\n", ",-9999\n", 1)
    table = read(text.replace("time,a", "time,a [Hz]"), missing=["ERR"])
    assert len(table.held) and table.columns[1].strays and len(table.day_clock.runs) == 2
    description, arrays = table_to_parts(table)
    back = table_from_parts(json.loads(json.dumps(description)), arrays)
    pd.testing.assert_frame_equal(back.frame, table.frame)
    pd.testing.assert_frame_equal(back.held, table.held)
    for part in ("columns", "day_clock", "account", "settled"):
        assert getattr(back, part) == getattr(table, part)


def test_format_1_is_read_and_written_unchanged():
    table = table_from_parts(STORED, ARRAYS)
    assert table.frame["a"].to_dict() == {
        pd.Timestamp("1970-01-01 01:00"): 1.5,
        pd.Timestamp("1970-01-01 01:01"): 2.5,
    }
    assert table_to_parts(table)[0] == STORED


@pytest.mark.parametrize(
    "change",
    [
        {"frame": ["b"]},
        {"frame": "a"},
        {"columns": [{"name": 5}]},
        {"columns": [{"name": "a"}, {"name": "b\tc"}]},
        {"columns": None},
        {"clock": {"zone": None, "runs": [[5, 0, 0]]}},
        {"clock": {"zone": None, "runs": [[0, 5]]}},
        {"account": {"files": [{"name": "x"}]}},
        {"time": ARRAYS["time"][::-1]},
        {"values": np.array([[1.5], [np.inf]])},
        {"values": np.ones((3, 1))},
    ],
)
def test_damaged_storage_is_refused(change):
    with pytest.raises(InputError, match="stored readings are damaged"):
        table_from_parts(STORED | change, ARRAYS | change)


def test_a_later_format_asks_for_an_update():
    with pytest.raises(InputError, match="Update cdfpca"):
        table_from_parts(STORED | {"format": 2}, ARRAYS)


def test_options_survive_json():
    options = ReadOptions(delimiter=";", header_line=0, keep_sentinels=(-9999,), clock="UTC+01:00")
    assert ReadOptions.from_json(json.loads(json.dumps(options.to_json()))) == options
    assert options.delimiter == "semicolon"
