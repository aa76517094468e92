"""Made-up files in forms that are easily misread, against the values that were put into them."""

import json

import pandas as pd
import pytest

import cdfpca_core
from cdfpca_core.errors import InputError
from cdfpca_core.quality.checks import check_table
from cdfpca_core.quality.remedies import apply_remedies

# The first file of each case, and the name that its column must have.
COLUMNS = {
    "numeric_point_ids.csv": "101 Height",
    "cr10x_two_arrays.dat": "column 6",
    "settings_line_as_header.dat": "column 3",
    "isd_value_comma_flag.csv": "TMP",
    "year_doy_month_day_jan.dat": "column 8",
    "repeated_time_columns_long.csv.gz": "top Temp.C",
    "name_line_disp.csv": "column 2 of name_line_disp.csv",
    "year_doy_hhmm_named_by_zone.csv": "Deck Temp",
    "date_hour_1_24.csv": "wet_bulb_temperature",
    "date_and_hhmm_no_header.txt": "column 9",
    "date_and_half_hour_number.csv": "Temp",
    "jma_names_lost_daily.csv": "北町 気温(℃)",
    "knmi_tenths.txt": "T",
    "diver_ini_preamble.mon": "column 4",
    "cr10x_one_torn_row.dat": "column 6",
    "isd_lite.txt": "column 5",
    "finnish_time_parts.csv": "Ilman lämpötila",
    "compact_date_colon_hhmm.csv": "T2m",
    "nsrdb_metadata_table_above.csv": "Temperature",
    "knmi_padded_commas.txt": "T",
    "lvm_start_in_header.lvm": "Temperature",
    "grafana_scaled_units.csv": "crack",
    "temperature_ends_early.csv": "f",
    "unit_with_subscript.csv": "Pressure",
    "formatted_empty_row.xlsx": "v",
    "formatted_empty_column.xlsx": "v",
}
REFUSED = "second_header_other_order.csv"


@pytest.fixture(scope="module")
def cases(shared_data):
    listed = json.loads((shared_data / "cases" / "expected.json").read_text(encoding="utf-8"))
    return {case["files"][0]: case for case in listed}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_case_gives_its_values_without_options(shared_data, cases, name):
    case = cases[name]
    table = cdfpca_core.read(*(shared_data / "cases" / file for file in case["files"]))
    if name == "knmi_tenths.txt":
        table = apply_remedies(table, [f.remedy for f in check_table(table) if f.code == "tenths"])
    assert len(table.frame) == case["rows"]
    assert list(table.frame.index[[0, -1]]) == [
        pd.Timestamp(case[end]) for end in ("first", "last")
    ]
    assert table.frame[table.resolve(COLUMNS[name])].mean() == pytest.approx(case["mean"], abs=1e-6)


def test_the_case_with_a_second_header_is_refused_for_it(shared_data, cases):
    assert {*cases} == {*COLUMNS, REFUSED}
    with pytest.raises(InputError, match="Line 62 is a second header"):
        cdfpca_core.read(shared_data / "cases" / REFUSED)


# The name that each case's column must have, and the options that its refusal asks for.
MORE = {
    "influx_two_nodes.csv": ("crack_mm north", {}),
    "same_name_gauge_a.csv": ("settlement of same_name_gauge_a.csv", {}),
    "decimal_years.txt": ("up_mm", {}),
    "digits_with_footer.csv": ("crack", {}),
    "header_names_first_grating.txt": ("WL 1[nm]", {}),
    "sentinel_1e308.csv": ("gps_m", {}),
    "time_of_day_only.txt": ("column 1", {"start_time": "2024-02-13 00:00"}),
    "ms_column.csv": ("LEVEL", {}),
    "rain_taken_as_hour.csv": ("s0 rain", {}),
}


@pytest.mark.filterwarnings("error")
def test_the_further_cases_give_their_values(shared_data):
    folder = shared_data / "more_cases"
    listed = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert {case["files"][0] for case in listed} == {*MORE}
    for case in listed:
        column, options = MORE[case["files"][0]]
        table = cdfpca_core.read(*(folder / file for file in case["files"]), **options)
        frame = table.frame
        assert (len(frame), *frame.index[[0, -1]]) == (
            case["rows"],
            pd.Timestamp(case["first"]),
            pd.Timestamp(case["last"]),
        )
        assert frame[column].mean() == pytest.approx(case["mean"], abs=1e-6)
        assert not table.account.doubts
