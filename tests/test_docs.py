"""The docs' examples run, their links lead somewhere, and their tables match the code."""

import doctest
import re
import shlex
from dataclasses import MISSING, fields
from importlib import import_module
from pathlib import Path

import pytest

import cdfpca_core
from cdfpca_core.cli import main
from cdfpca_core.settings import SPECS, Settings
from tests.support import damaged_project

ROOT = Path(__file__).resolve().parents[1]
PAGES = {p.name: p for p in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def examples(name):
    return re.findall(r"^```(python|sh|cron)\n(.*?)^```", text(name), re.M | re.S)


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    readings = cdfpca_core.example().frame
    readings[:"2022-04-30"].to_csv("bridge.csv")
    readings["2022-04-25":].to_csv("latest.csv")
    for month, file in (("2020-01", "january.csv"), ("2020-02", "february.csv")):
        readings.loc[month].to_csv(file, date_format="%d/%m/%Y %H:%M")
    names = {"cdfpca_core": cdfpca_core}
    for kind, code in examples(name):
        if kind == "python":
            exec(code, names)
            continue
        commands = re.findall(
            r"cdfpca ((?:run|monitor|report|advise|inspect) [^|&#>\n]*)", code.replace("\\\n", "")
        )
        assert commands
        for command in commands:
            assert main(shlex.split(command)) == 0


@pytest.mark.parametrize("module", ["api", "chart.gaussian", "reading.reader"])
def test_docstring_examples_run(module):
    outcome = doctest.testmod(import_module(f"cdfpca_core.{module}"))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text(name)):
        assert (PAGES[name].parent / target).exists(), target
    assert name == "README.md" or f"docs/{name}" in text("README.md")


def test_every_setting_is_listed_with_its_flag_and_default():
    for entry in fields(Settings):
        default = "required" if entry.default is MISSING else f"`{entry.default!r}`"
        name = "response" if entry.name == "responses" else entry.name
        assert f"| `{SPECS[entry.name].flag}` | `{name}` | {default} |" in text("settings.md")


def test_every_output_column_and_key_is_described():
    result = damaged_project().result()
    columns = [c for c in (*result.chart, *result.episodes) if not re.fullmatch(r"x\d", c)]
    for name in (*columns, *result.summary()):
        assert f"`{name}`" in text("outputs.md"), name
