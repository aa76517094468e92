"""Workbooks, archives, Parquet, the KW51 layout and DataFrames."""

import bz2
import gzip
import io
import lzma
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from cdfpca_core.errors import AmbiguousInputError, InputError
from cdfpca_core.quality.roles import guess_columns
from cdfpca_core.reading import table_from_frame
from tests.reading.files import (
    RECORD,
    TIMES,
    archive,
    assert_holds,
    notes,
    plain,
    read,
    sheet_rows,
    workbook,
)
from tests.reading.forms import write_matlab, write_ods, write_parquet


def test_of_several_sheets_with_readings_the_user_chooses():
    data = workbook(North=sheet_rows(), South=sheet_rows(RECORD + 1))
    with pytest.raises(AmbiguousInputError, match="--sheet") as question:
        read(data)
    assert list(question.value.choices) == ["North", "South"]
    assert_holds(read(data, sheet="north"))
    assert_holds(read(data, sheet="2"), RECORD + 1)
    with pytest.raises(InputError, match="no sheet 'East'"):
        read(data, sheet="East")


def test_a_table_may_start_anywhere_in_a_sheet():
    table = read(workbook(Data=[[], [None, "Bridge 7"], *([None, *row] for row in sheet_rows())]))
    assert_holds(table)
    assert {guess.option: guess.value for guess in table.account.files[0].guesses}[
        "header_line"
    ] == "3"


def test_a_workbooks_numbers_are_not_read_with_the_mark_of_its_text():
    cells = [["time", "a"], [TIMES[0], 2.919], [TIMES[1], "2,92"], [TIMES[2], "#DIV/0!"]]
    assert read(workbook(Data=cells)).frame["a"].tolist() == [2.919, 2.92]


def test_times_that_drift_down_a_sheet_stay_on_the_hour():
    assert_holds(read(workbook(Data=sheet_rows(RECORD.shift(-4, freq="ms")))))


def test_text_that_landed_in_one_column_of_a_sheet_is_read():
    assert_holds(read(workbook(Data=[[line] for line in plain().splitlines()])))


def test_an_archive_gives_its_data_files_and_names_the_others():
    members = {
        "january.csv": plain(RECORD[:48]),
        "more/february.csv.gz": gzip.compress(plain(RECORD[48:]).encode()),
        "README.txt": "Readings of the bridge",
        "photo.jpg": b"\xff\xd8",
    }
    table = read(archive(members))
    assert_holds(table)
    assert "Not read from the archive: 'README.txt', 'photo.jpg'" in notes(table)


def tar(members, form=tarfile.PAX_FORMAT):
    with tarfile.open(None, "w", buffer := io.BytesIO(), format=form) as packed:
        for name, text in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            packed.addfile(entry, io.BytesIO(text.encode()))
        link = tarfile.TarInfo("link.csv")
        link.type, link.linkname = tarfile.SYMTYPE, "a.csv"
        packed.addfile(link)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("form", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])
def test_a_tar_archive_gives_its_files_apart(pack, form):
    members = {"a.csv": RECORD[["a"]].to_csv(), "b.csv": RECORD[["b"]].to_csv()}
    table = read(pack(tar(members, form)))
    assert_holds(table)
    assert "Not read from the archive: 'link.csv'" in notes(table)


def test_ods_and_xls_workbooks_are_read():
    # The first 24 rows of the simulated record below a title, written with xlwt 1.3.
    xls = (Path(__file__).parent / "simulated.xls").read_bytes()
    for kind, data in {"ods": write_ods(RECORD[:24]), "xls": xls}.items():
        table = read(data)
        assert_holds(table, RECORD[:24])
        assert table.account.files[0].form == f"{kind} workbook"


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(plain().encode()),
        archive({"a.csv": plain()}),
        workbook(A=sheet_rows()),
        tar({"a.csv": plain() * 5}),
    ],
    ids=["gzip", "zip", "xlsx", "tar"],
)
def test_a_broken_download_is_called_one(data):
    with pytest.raises(InputError, match="damaged, cut off"):
        read(data[: len(data) // 2])


def test_parquet_keeps_its_zone_and_short_floats():
    table = read(write_parquet(RECORD.astype("float32").tz_localize("Europe/Brussels")))
    assert_holds(table)
    assert "UTC+01:00" in table.clock


@pytest.mark.parametrize("packed", [False, True], ids=["mat", "zip"])
def test_the_kw51_layout_is_read_from_a_simulated_file(packed):
    frequencies, weather = np.full((96, 14), np.nan), np.full((96, 11), 60.0)
    frequencies[:, 5], weather[:, 0] = RECORD["a"], RECORD["b"]
    labels = ["tBD31A", *(f"other{k}" for k in range(10))]
    data = write_matlab(TIMES, frequencies, weather, labels, compress=packed)
    table = read(archive({"trackedmodes/trackedmodes.mat": data}) if packed else data)
    assert_holds(table, columns=["f6", "tBD31A"])
    assert table.units == {"f6": "Hz", "tBD31A": "°C"}
    assert guess_columns(table) == ("f6", "tBD31A")


def test_other_matlab_files_are_refused():
    savemat(buffer := io.BytesIO(), {"data": RECORD.to_numpy()})
    with pytest.raises(InputError, match="only the layout of KW51"):
        read(buffer.getvalue())


@pytest.mark.parametrize(
    "frame",
    [RECORD, RECORD.reset_index(), RECORD.to_period(), RECORD.reset_index().astype(str)],
    ids=["index", "column", "periods", "text"],
)
def test_a_dataframe_is_read_and_left_unchanged(frame):
    before = frame.copy()
    table = table_from_frame(frame, units={"a": "Hz"})
    assert_holds(table)
    assert table.units == {"a": "Hz"}
    pd.testing.assert_frame_equal(frame, before)
