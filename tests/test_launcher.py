"""run.py, short of installing anything; .ci/ways_in.py does that."""

import ast
import os
import sys
import tomllib
from pathlib import Path

import pytest

import run

NOT_FOUND = "ERROR: No matching distribution found for hatchling>=1.25"


def test_the_declared_range_is_the_one_that_run_py_accepts():
    project = tomllib.loads((run.ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert project["project"]["requires-python"] == f">=3.{run.OLDEST},<3.{run.NEWEST + 1}"


def test_an_old_python_can_read_it():
    tree = ast.parse((run.ROOT / "run.py").read_text(encoding="utf-8"), feature_version=(3, 7))
    assert not any(getattr(node, "module", None) == "__future__" for node in tree.body)


@pytest.mark.parametrize(
    ("minor", "intel_mac", "reason"),
    [
        (10, False, "Python 3.10 is too old"),
        (11, True, ""),
        (14, False, ""),
        (14, True, "Python 3.14 is too new for numba on an Intel Mac"),
        (15, False, "Python 3.15 is too new for pyGAM"),
    ],
)
def test_which_pythons_suit(monkeypatch, minor, intel_mac, reason):
    with monkeypatch.context() as patch:
        patch.setattr(run, "is_intel_mac", lambda: intel_mac)
        patch.setattr(sys, "version_info", (3, minor, 0))
        found = run.objection()
    assert found == reason


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine whose only Pythons are scripts on its PATH, none of which run.py runs under."""
    if os.name == "nt":
        pytest.skip("the stand-ins are shell scripts")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(run, "HOMES", ())
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path / ".venv")
    monkeypatch.setattr(run, "objection", lambda: "Python 3.15 is too new for pyGAM")
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))

    def add(name, script):
        Path(tmp_path, name).write_text(f"#!/bin/sh\n{script}\n")
        Path(tmp_path, name).chmod(0o755)

    return add


WITHOUT_VENV = '[ "$1" = -c ] || { echo "because ensurepip is not"; exit 1; }'


def test_it_passes_over_pythons_that_cannot_serve(machine):
    machine("python3.14", "exit 127")
    machine("python3.13", WITHOUT_VENV)
    machine("python3.12", '[ "$1" = -c ] || echo 3.12 > "$4"')
    machine("python3.11", '[ "$1" = -c ] || echo 3.11 > "$4"')
    run.make_environment()
    assert run.ENVIRONMENT.read_text() == "3.12\n"


def test_it_says_what_to_install(machine):
    with pytest.raises(SystemExit, match=r"3\.15 is too new for pyGAM.* Install 3\.1[34] "):
        run.make_environment()
    machine("python3", WITHOUT_VENV)
    with pytest.raises(SystemExit, match="install python3-venv"):
        run.make_environment()


@pytest.mark.parametrize(
    ("output", "blamed"),
    [
        (NOT_FOUND, "no suitable build"),
        (f"after connection broken by 'NewConnectionError'\n{NOT_FOUND}", "could not be reached"),
        (f"connection broken by [SSL: CERTIFICATE_VERIFY_FAILED]\n{NOT_FOUND}", "certificate"),
        ("Read timed out. Retrying\nOSError: [Errno 28] No space left on device", "disk is full"),
        ("Error: [Errno 13] Permission denied: '.venv'", "could not be written"),
        ("error: subprocess-exited-with-error", "the reason shown above"),
    ],
)
def test_a_failure_is_put_down_to_its_cause(output, blamed, capfd):
    assert blamed in run.attempt(sys.executable, "-c", f"raise SystemExit({output!r})")
    assert output.splitlines()[-1] in capfd.readouterr().err


def test_a_warning_is_no_failure():
    assert run.attempt(sys.executable, "-c", "print('connection broken')") == ""
