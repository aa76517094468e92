"""The docs' examples run, their links lead somewhere, and their tables match the code."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import MISSING, fields
from importlib import import_module
from pathlib import Path

import apprise
import pytest

import cdfpca_core
from cdfpca_core.cli import main
from cdfpca_core.project.refusals import REFUSING
from cdfpca_core.settings import SPECS, Settings
from cdfpca_core.watch.config import load_config
from tests.support import damaged_project
from tests.watch.site import Site, readings

ROOT = Path(__file__).resolve().parents[1]
PAGES = {p.name: p for p in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def examples(name, kinds="python|sh"):
    return re.findall(rf"^```({kinds})\n(.*?)^```", text(name), re.M | re.S)


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record = cdfpca_core.example().frame
    record[:"2022-04-30"].to_csv("bridge.csv")
    record["2022-04-25":].to_csv("latest.csv")
    for month, file in (("2020-01", "january.csv"), ("2020-02", "february.csv")):
        record.loc[month].to_csv(file, date_format="%d/%m/%Y %H:%M")
    names = {"cdfpca_core": cdfpca_core}
    for kind, code in examples(name):
        if kind == "python":
            exec(code, names)
            continue
        commands = re.findall(r"cdfpca ((?!app)[a-z]+ [^|&#>\n]*)", code.replace("\\\n", ""))
        assert commands
        for command in commands:
            assert main(shlex.split(command)) == 0


CRON_JOBS = [
    job
    for name in PAGES
    for _, table in examples(name, "cron")
    for job in re.findall(r"^(?:[\d*/,-]+ ){5}(.*)", table, re.M)
]


@pytest.mark.skipif(sys.platform == "win32", reason="needs sh")
@pytest.mark.parametrize("job", CRON_JOBS, ids=lambda job: re.search(r"cdfpca (\w+)", job)[1])
def test_a_cron_line_reports_an_alarm_in_crons_environment(job, tmp_path):
    """Only the two folders that the docs make up are replaced. cron mails what a job prints."""
    site = Site(tmp_path / "structures")
    site.add("north")
    shutil.copy(site.drop(readings(-0.06), "latest.csv", "north"), site.root / "north")
    assert job.startswith("cd /srv/structures")
    assert "%" not in job  # cron would end the command there.
    job = job.replace("/opt/cdfpca/.venv/bin", shlex.quote(sysconfig.get_path("scripts")))
    job = job.replace("/srv/structures", shlex.quote(str(site.root)))
    cron = {"SHELL": "/bin/sh", "PATH": "/usr/bin:/bin", "HOME": str(tmp_path), "LOGNAME": "watch"}
    done = subprocess.run(
        ["/bin/sh", "-c", job], env=cron, cwd=tmp_path, capture_output=True, check=False
    )
    assert b"In alarm on 2021-06-07" in done.stdout, done


def test_the_example_configuration_is_valid(tmp_path):
    ((_, example),) = examples("operation.md", "toml")
    (tmp_path / "watch.toml").write_text(example)
    rules = load_config(tmp_path).rules("north")
    assert rules.silence_days == 7 and len(rules.notify) == 2
    assert all(apprise.Apprise.instantiate(address) for address in rules.notify)


def test_every_refusal_is_described():
    assert all(f"`{code}`" in text("operation.md") for code in REFUSING)


@pytest.mark.parametrize("module", ["api", "chart.mewma.gaussian", "reading.reader"])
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
    columns = [c for c in result.chart if not re.fullmatch(r"x\d", c)]
    for name in (*columns, *result.episodes, *result.incidents, *result.summary()):
        assert f"`{name}`" in text("outputs.md"), name
