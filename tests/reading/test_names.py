"""Names, their units, and that they stay plain text."""

import csv
import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.quality.description import describe
from cdfpca_core.reading import Source, read_table, table_from_frame
from cdfpca_core.record.export import to_csv
from tests.reading.files import RECORD, TIMES, archive, plain, read, rows, sheet_rows, workbook
from tests.reading.forms import write_matlab, write_parquet


def named(*names):
    return table_from_frame(pd.DataFrame(dict.fromkeys(names, RECORD["b"])))


@pytest.mark.parametrize(
    ("name", "unit", "label"),
    [
        ("mode6_hz", "Hz", "mode6 (Hz)"),
        ("mode_13_hz", "Hz", "mode_13 (Hz)"),
        ("steel_temp_c", "°C", "steel_temp (°C)"),
        ("Air temp F", "°F", "Air temp (°F)"),
        ("TempC", "°C", "Temp (°C)"),
        ("T109_C", "°C", "T109 (°C)"),
        ("deck_deg_c", "°C", "deck (°C)"),
        ("disp_mm", "mm", "disp (mm)"),
        ("DISP_1_MM", "mm", "DISP_1 (mm)"),
        ("gap_µm", "µm", "gap (µm)"),
        ("rh_pct", "%", "rh (%)"),
        ("T [°C]", "°C", "T [°C]"),
        ("Frequency (Hz)", "Hz", "Frequency (Hz)"),
        ("Temp, °F (LGR S/N: 1, SEN S/N: 2, LBL: pier)", "°F", "Temp pier (°F)"),
    ],
)
def test_a_unit_is_taken_from_the_name(name, unit, label):
    table = named(name)
    assert (table.units, table.label(name)) == ({name: unit}, label)


@pytest.mark.parametrize(
    "name",
    [
        *("strain_a", "gauge_c", "gauge_f", "pier_n", "disp_m", "Strain (A)", "mm", "temp_b"),
        *("temp_50_mm", "accel_100_hz", "stiffness_kn_mm", "cracks_per_mm"),
    ],
)
def test_no_unit_is_invented(name):
    table = named(name)
    assert (table.units, table.label(name)) == ({}, name)


def test_a_letter_among_other_letters_is_no_temperature_scale():
    assert named("temp_a", "temp_b", "temp_c").units == {}
    assert named("temp_c", "temp_f").units == {"temp_c": "°C", "temp_f": "°F"}


def test_a_unit_row_outranks_the_suffix():
    table = read("time,disp_mm,b\n,in,\n" + rows())
    assert table.label("disp_mm") == "disp_mm (in)"


def test_a_repeated_name_keeps_its_unit():
    table = read("time,T [°C],T [°C]\n" + rows())
    assert table.units == {"T [°C]": "°C", "T [°C] (2)": "°C"}
    assert table.label("T [°C] (2)") == "T [°C] (2)"


@pytest.mark.parametrize("typed", ["steel_temp_c", "STEEL TEMP C", "steel temp", "steel_temp (°C)"])
def test_a_name_may_be_typed_loosely(typed):
    assert named("mode6_hz", "steel_temp_c").resolve(typed) == "steel_temp_c"


def test_an_unknown_or_unclear_name_lists_the_choices():
    table = named("T [°C]", "T [°F]")
    with pytest.raises(InputError, match=r"More than one column .* 'T \[°C\]', 'T \[°F\]'"):
        table.resolve("t")
    with pytest.raises(InputError, match=r"No column .* Choose from 'T \[°C\]'"):
        table.resolve("strain")


def _frame(name):
    return RECORD.rename(columns={"a": name})


CARRIERS = {
    "text": lambda name: read(f'time,"{name}",b\n' + rows()),
    "unit row": lambda name: read(
        f'time,a,b\nTS,"{name}",mm\n' + rows(), f'time,a,b\nTS,"k{name}",mm\n' + rows()
    ),
    "two header rows": lambda name: read(f',"{name}",\ntime,x,x\n' + rows()),
    "long table": lambda name: read("time,channel,value\n" + rows(f'{{t}},"{name}",{{a}}')),
    "workbook": lambda name: read(workbook(A=sheet_rows(_frame(name.replace("\x1b", "\t"))))),
    "Parquet": lambda name: read(write_parquet(_frame(name))),
    "MATLAB": lambda name: read(write_matlab(TIMES, np.ones((96, 2)), RECORD.values, [name, "b"])),
    "DataFrame": lambda name: table_from_frame(_frame(name), units={"b": name}),
}


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("control", ["\t", "\n", "\x1b", "\x85\u2028\u202e"], ids=ascii)
def test_no_control_character_survives_in_a_name(carrier, control):
    table = CARRIERS[carrier](f"deck{control}north")
    texts = [*table.frame.columns, *(c.name for c in table.columns), *table.units.values()]
    assert any("north" in text for text in texts)
    assert not {unicodedata.category(c) for c in "".join(texts)} & {"Cc", "Cf", "Zl"}


def test_no_control_character_survives_in_a_file_name():
    table = read_table([Source("a\x1b[2J.zip", archive({"b\t.csv": plain()}))])
    assert "a [2J.zip/b .csv" in describe(table)


@pytest.mark.parametrize("name", ["**bold** [x](y)", "<img src=x onerror=y>", 'say "a,b"'])
def test_markup_in_a_name_is_exported_as_it_stands(name):
    table = read(_frame(name).to_csv())
    assert next(csv.reader(io.StringIO(to_csv(table.frame)))) == ["timestamp", name, "b"]


@pytest.mark.parametrize("name", ["=1+1", "=SUM(A1:A9)", "+cmd", "-cmd", "@cmd"])
def test_a_name_is_never_exported_as_a_formula(name):
    table = read(_frame(name).to_csv())
    assert list(table.frame) == [name, "b"]
    assert to_csv(table.frame).startswith(f"timestamp,'{name},b\n")


def test_text_cells_are_no_formulas_and_negative_numbers_stay_numbers():
    frame = pd.DataFrame({"note": ["=1+1", "a\r=2", "-3"], "x": [-1.5, np.nan, 0.1 + 0.2]})
    assert to_csv(frame) == 'note,x\n\'=1+1,-1.5\n"a\n=2",\n-3,0.30000000000000004\n'


@pytest.mark.parametrize(
    "name",
    [
        *("Pressure (ft H₂O)", "Pressure [kg/(m·s²)]", "Pressure (mm Hg (0 °C))"),
        *("Pressure, inches of water", "Pressure / ft H₂O", "Pressure（水柱）", "Pressure {µ}"),
    ],
)
def test_a_column_is_found_without_its_unit_whatever_that_holds(name):
    assert named(name, "Pressure drop (Pa)").resolve("pressure") == name
