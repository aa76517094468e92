"""Unchanged exports of real loggers. The expected values are those of the data's README."""

import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.quality.checks import check_table
from cdfpca_core.quality.roles import guess_columns
from tests.reading.files import notes

ZION = ("zion_eng_data_20200130_0830.csv", "zion_eng_data_20200128_0945.dat")


@pytest.mark.parametrize(
    ("name", "count", "first", "last", "column", "mean"),
    [
        (ZION[0], 8029, "2019-11-07 17:30", "2020-01-30 08:30", "Disp_Lower", 77.8851),
        (ZION[1], 7842, "2019-11-07 17:30", "2020-01-28 09:45", "Disp_Lower", None),
        ("6265.csv", 49, "2019-11-05 14:00", "2019-11-08 14:00", "Temp", 16.1059),
        ("20024370.txt", 101, "2023-10-09 05:00", "2023-10-11 07:00", "Temp", 12.6634),
        ("example_NIVUS_PCM4.TXT", 904, "2014-03-27 10:04", "2014-03-28 16:16", "T [°C]", 9.3),
    ],
)
def test_a_logger_file_needs_no_options(shared_data, name, count, first, last, column, mean):
    path = shared_data / "loggers" / name
    table = cdfpca_core.read(path)
    values = table.frame[table.resolve(column)]
    assert len(values) == values.count() == count
    assert list(values.index[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]
    assert mean is None or values.mean() == pytest.approx(mean, abs=5e-5)
    assert table.account.files[0].rows == len(path.read_bytes().splitlines())


@pytest.mark.parametrize(
    ("name", "column", "label"),
    [
        (ZION[1], "Disp_Lower", "Disp_Lower (mm)"),
        ("6265.csv", "Temp", "Temp (°C)"),
        ("20024370.txt", "RH", "RH (%)"),
        ("example_NIVUS_PCM4.TXT", "füllstand", "Füllstand [m]"),
    ],
)
def test_units_reach_the_axes(shared_data, name, column, label):
    table = cdfpca_core.read(shared_data / "loggers" / name)
    assert table.label(table.resolve(column)) == label


@pytest.fixture(scope="module")
def zion(shared_data):
    return cdfpca_core.read(*(shared_data / "loggers" / name for name in ZION))


def test_the_two_zion_downloads_are_one_record(zion, shared_data):
    assert len(zion.frame) == 8029
    assert zion.frame.equals(cdfpca_core.read(shared_data / "loggers" / ZION[0]).frame)
    assert zion.account.notes == ("7,842 rows found in more than one file merged.",)
    assert "RECORD" not in notes(zion)
    assert guess_columns(zion) == ("Disp_Lower", "T109_C")


def test_the_broken_zion_sensor_is_flagged_and_kept(zion):
    found = {finding.column: finding.code for finding in check_table(zion)}
    assert found["TT_CTRL"] == "implausible"
    assert not {"Disp_Lower", "T109_C", "TT_Lower", "TT_Upper"} & set(found)
    assert zion.frame["TT_CTRL"].min() == -185.3


def test_zion_runs_through_to_a_chart(zion):
    model = cdfpca_core.fit(
        zion, response="Disp_Lower", covariate="T109_C", phase1_end="2020-01-05"
    )
    chart = cdfpca_core.monitor(model, zion).chart
    assert list(chart["date"]) == list(pd.date_range("2019-11-07", "2020-01-30"))
    assert (chart["t2"] >= 0).sum() >= 83
