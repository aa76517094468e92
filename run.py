"""Set cdfpca up in a virtual environment and start it. Needs only Python 3.11 or newer.

python run.py [--port N] [--no-browser]     open the dashboard
python run.py test [pytest arguments]       run the tests
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def step(remedy: str, *command: object) -> None:
    if subprocess.call([str(part) for part in command], cwd=ROOT):
        sys.exit(f"run.py: {remedy}")


def install(target: str) -> None:
    """Install ``target``, unless that was done for the same list of dependencies."""
    lists = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(lists + os.fsencode(ROOT) + target.encode()).hexdigest()
    done = ENVIRONMENT / f"installed-{digest[:16]}"
    if done.exists() and PYTHON.exists():
        return
    print("Installing into .venv. This takes a few minutes, once.", flush=True)
    # A failed attempt can leave an environment without pip behind.
    if not PYTHON.exists() or not any(PYTHON.parent.glob("pip*")):
        remedy = "no virtual environment could be made. On Debian or Ubuntu, install python3-venv."
        step(remedy, sys.executable, "-m", "venv", ENVIRONMENT)
    remedy = "the installation failed, as shown above. Check the connection and run this again."
    step(remedy, PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "-e", target)
    done.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is what older Pythons meet first
        sys.exit("run.py: cdfpca needs Python 3.11 or newer. Run this with a newer one.")
    if arguments[:1] == ["test"]:
        install(".[test]")
        command = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses=4", *arguments[1:]]
    else:
        install(".")
        command = [str(PYTHON), "-m", "cdfpca_core", "app", *arguments]
    os.chdir(ROOT)
    if os.name == "posix":
        os.execv(PYTHON, command)
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
