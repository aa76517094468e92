"""The data check and its remedies, on a simulated record."""

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.errors import InputError
from cdfpca_core.quality.checks import check_table
from cdfpca_core.quality.remedies import Remedy, apply_remedies
from cdfpca_core.quality.roles import guess_columns
from cdfpca_core.reading import table_from_frame


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    times = pd.date_range("2024-03-01", periods=40 * 24, freq="h")
    temperature = 12 + 6 * np.sin(np.arange(len(times)) / 24 * 2 * np.pi)
    temperature += rng.normal(0, 0.3, len(times))
    frequency = 3 - 0.002 * temperature + rng.normal(0, 0.002, len(times))
    return pd.DataFrame({"frequency": frequency, "temperature": temperature}, index=times)


def only_finding(frame):
    table = table_from_frame(frame)
    (finding,) = check_table(table)
    assert table.frame.count().tolist() == frame.count().tolist()
    return finding, apply_remedies(table, [finding.remedy] if finding.remedy else [])


def missing_rows(table, name):
    return np.flatnonzero(table.frame[name].isna()).tolist()


def test_sound_readings_give_no_findings(frame):
    assert check_table(table_from_frame(frame)) == ()
    assert check_table(table_from_frame(frame.round({"frequency": 2, "temperature": 0}))) == ()


def test_a_lasting_step_is_no_spike(frame):
    frame.iloc[500:, 0] -= 0.5
    assert check_table(table_from_frame(frame)) == ()


def test_isolated_spikes(frame):
    frame.iloc[[200, 700], 0] += [0.5, -0.4]
    finding, cured = only_finding(frame)
    assert (finding.code, finding.column, finding.start) == (
        "spikes",
        "frequency",
        frame.index[200],
    )
    assert missing_rows(cured, "frequency") == [200, 700]
    assert "(2 readings)" in cured.account.notes[-1]


def test_a_stuck_sensor(frame):
    frame.iloc[240:600, 0] = 2.98
    finding, cured = only_finding(frame)
    assert (finding.code, finding.start, finding.end) == ("stuck", *frame.index[[240, 599]])
    assert missing_rows(cured, "frequency") == list(range(240, 600))


def test_a_constant_sensor(frame):
    assert only_finding(frame.assign(frequency=3.0))[0].text == "'frequency' is 3 throughout."


def test_some_implausible_temperatures(frame):
    frame.iloc[300:303, 1] = [-120, -130, 400]
    finding, cured = only_finding(frame)
    assert finding.code == "implausible"
    assert missing_rows(cured, "temperature") == [300, 301, 302]


def test_a_broken_temperature_sensor(frame):
    finding, cured = only_finding(frame.assign(temperature=frame["temperature"] - 150))
    assert (finding.code, list(cured.frame)) == ("implausible", ["frequency"])


@pytest.mark.parametrize(
    ("kind", "name", "factor", "offset", "label"),
    [
        ("fahrenheit", "temperature", 1.8, 32, "temperature (°C)"),
        ("fahrenheit", "temp_f", 1.8, 32, "temp (°C)"),
        ("fahrenheit", "Deck [°F]", 1.8, 32, "Deck (°C)"),
        ("kelvin", "temperature", 1, 273.15, "temperature (°C)"),
    ],
)
def test_another_temperature_scale(frame, kind, name, factor, offset, label):
    celsius = frame.pop("temperature")
    finding, cured = only_finding(frame.assign(**{name: celsius * factor + offset}))
    assert (finding.code, cured.label(name)) == (kind, label)
    np.testing.assert_allclose(cured.frame[name], celsius)


def test_a_gap_in_the_whole_record_or_in_one_sensor(frame):
    finding, _ = only_finding(frame.drop(frame.index[241:360]))
    assert (finding.code, finding.column) == ("gap", None)
    assert "5.0 days between 2024-03-11 00:00 and 2024-03-16 00:00" in finding.text
    frame.iloc[241:360, 1] = np.nan
    assert only_finding(frame)[0].column == "temperature"


@pytest.mark.parametrize("hours", [(9,), (9, 10, 11)], ids=["one reading", "several"])
def test_the_days_between_visits_are_no_gaps(hours):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        np.cumsum([7, 6, 8, 14] * 10 + [90, 7]), "D"
    )
    times = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in days for hour in hours])
    finding, _ = only_finding(pd.DataFrame({"crack": np.sin(np.arange(len(times)))}, index=times))
    assert (finding.code, (finding.end - finding.start).days) == ("gap", 90 - (len(hours) > 1))


@pytest.mark.parametrize(
    ("name", "shift"), [("T", 8), ("T", -20), ("T", 18), ("T", -6), ("Deck [0.1 °C]", -10)]
)
def test_tenths_of_a_degree_are_offered_a_remedy(frame, name, shift):
    celsius = (frame.pop("temperature") + shift).round(1)
    table = table_from_frame(frame.assign(**{name: (celsius * 10).round()}))
    (remedy,) = (finding.remedy for finding in check_table(table) if finding.code == "tenths")
    np.testing.assert_allclose(apply_remedies(table, [remedy]).frame[name], celsius)
    assert guess_columns(table) == ("frequency", name)


def test_whole_degrees_are_not_taken_for_tenths(frame):
    fahrenheit = (frame.pop("temperature") * 1.8 + 32).round()
    assert only_finding(frame.assign(temp_f=fahrenheit))[0].code == "fahrenheit"


def test_a_nameless_covariate_is_checked_as_a_temperature(frame):
    table = table_from_frame(frame.assign(**{"column 5": (frame.pop("temperature") * 10).round()}))
    assert check_table(table) == ()
    assert [finding.code for finding in check_table(table, "column 5")] == ["tenths"]


def test_remedies_leave_the_table_as_read_and_ignore_their_order(frame):
    frame["temperature"] = frame["temperature"] * 1.8 + 80
    table = table_from_frame(frame)
    remedies = [Remedy(kind, "temperature", scale="°F") for kind in ("drop-implausible", "convert")]
    one, other = apply_remedies(table, remedies), apply_remedies(table, remedies[::-1] * 2)
    assert one.frame.equals(other.frame)
    assert one.frame["temperature"].count() == len(frame)
    np.testing.assert_array_equal(table.frame, frame)


def test_a_remedy_survives_json():
    remedy = Remedy("drop-periods", "a", (("2024-03-01", "2024-03-02 12:00"),))
    assert Remedy.from_json(remedy.to_json()) == remedy
    assert remedy.label == "Leave out 'a' from 2024-03-01 00:00 to 2024-03-02 12:00"


@pytest.mark.parametrize("change", [{"kind": "erase"}, {"periods": [["soon", "later"]]}, {"x": 1}])
def test_a_faulty_remedy_is_refused(change):
    with pytest.raises(InputError, match="remedy"):
        Remedy.from_json({"kind": "drop-periods", "column": "a"} | change)


def test_the_loggers_own_columns_are_not_guessed(frame):
    warm = frame["temperature"]
    own = pd.DataFrame({"RECORD": range(len(frame)), "BattV": 12 + warm / 50, "PTemp": warm + 3})
    assert guess_columns(table_from_frame(own.join(frame))) == ("frequency", "temperature")
