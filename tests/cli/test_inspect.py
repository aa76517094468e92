"""``cdfpca inspect`` and the reading flags."""

import re
from pathlib import Path

import pytest

from cdfpca_core.cli import main
from cdfpca_core.record.options import OPTION_SPECS
from tests.reading.files import RECORD, plain, rows


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(text, *flags):
        path = tmp_path / "bridge.csv"
        path.write_text(text, encoding="utf-8")
        return main(["inspect", str(path), *flags]), *capsys.readouterr()

    return run


def test_the_account_names_each_guess_with_its_flag(inspect):
    text = "Bridge 7\nZeit;mode6_hz;T [°C]\n" + rows("{t:%d/%m/%Y %H:%M};{a};{b}").replace(".", ",")
    status, out, err = inspect(text)
    assert (status, err) == (0, "")
    for line in (
        "96 rows from 2024-01-30 00:00:00 to 2024-02-02 23:00:00.",
        "mode6_hz (Hz): 96 readings, 2.9 to 2.96",
        "Likely temperature: T [°C]",
        "Delimiter: semicolon  [--delimiter]",
        "Date order: day, month, year  [--date-order]",
        "Decimal mark: comma  [--decimal]",
        "Of 98 lines, 96 used.",
        "1 left out: above the header (line 1)",
        "No findings.",
    ):
        assert line in out


def test_csv_prints_iso_times_and_the_numeric_columns(inspect):
    text = "state;Datum;a;b\n" + rows("ok;{t:%d.%m.%Y %H:%M};{a};{b}")
    expected = "timestamp,a,b\n" + rows("{t:%Y-%m-%dT%H:%M:%S},{a},{b}")
    assert inspect(text, "--csv") == (0, expected, "")
    assert inspect(expected, "--csv") == (0, expected, "")


def test_csv_warns_of_text_that_it_prints_empty(inspect):
    text = plain().replace(",5.5\n", ",ca. 5.5\n", 1)
    _, out, err = inspect(text, "--csv")
    assert "2024-01-30T01:00:00,2.91,\n" in out
    assert "bridge.csv, line 3: column 'b' holds 'ca. 5.5'" in err
    assert inspect(text, "--csv", "--missing", "ca. 5.5") == (0, out, "")


def test_a_question_names_the_flag_that_settles_it(inspect):
    text = "time,a\n" + rows("{t:%d/%m/%Y %H:%M},{a}", RECORD[48:72])
    status, out, err = inspect(text)
    assert (status, out) == (2, "")
    assert "--date-order dmy" in err
    assert "from 2024-02-01" in inspect(text, "--date-order", "dmy")[1]


def test_a_remedy_is_offered_and_applied_only_when_asked(inspect):
    text = "time,temp_f\n" + rows("{t},{b}", RECORD.assign(b=RECORD["b"] * 18 - 40))
    assert "[--fix fahrenheit]" in inspect(text)[1]
    assert "T00:00:00,50.0\n" in inspect(text, "--csv")[1]
    assert "T00:00:00,10.0\n" in inspect(text, "--csv", "--fix", "fahrenheit")[1]


def test_negative_codes_can_be_given(inspect):
    text = plain(RECORD[:3].assign(b=[-9999, -77, 5]))
    out = inspect(text, "--csv", "--keep-sentinel", "-9999", "--missing", "-77")[1]
    assert [line.split(",")[2] for line in out.splitlines()] == ["b", "-9999.0", "", "5.0"]


@pytest.mark.parametrize(
    ("flag", "value", "remedy"),
    [
        ("--date-order", "dym", "Choose from dmy, mdy, ymd"),
        ("--delimiter", "colon", "Choose from comma"),
        ("--clock", "Mars/Olympus", "such as Europe/Brussels"),
        ("--encoding", "klingon", "such as utf-8"),
        ("--header-line", "900", "Give the line"),
        ("--time", "when", "Give --time one of 'time', 'a', 'b'"),
        ("--time-format", "iso", "or a pattern"),
        ("--keep-sentinel", "many", "A number such as"),
    ],
)
def test_a_wrong_value_is_refused_with_a_remedy(inspect, flag, value, remedy):
    status, _, err = inspect(plain(), flag, value)
    assert status == 2
    assert value in err
    assert remedy in err


def test_a_wrong_path_is_explained(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "absent.csv")]) == 2
    assert "absent.csv cannot be opened" in capsys.readouterr().err
    assert main(["inspect", str(tmp_path)]) == 2
    assert "is a folder" in capsys.readouterr().err


def test_the_manual_lists_every_option():
    manual = (Path(__file__).parents[2] / "docs" / "input-formats.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(--[\w-]+)[^`]*` \| `(\w+)` \|", manual, re.MULTILINE)
    assert sorted(listed) == sorted((spec.flag, spec.name) for spec in OPTION_SPECS)
