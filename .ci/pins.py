"""Check that the declared dependencies are true. Too slow for .ci/run; it needs the network.

python .ci/pins.py                             both checks
python .ci/pins.py wheels                      wheels exist for every system and Python
python .ci/pins.py lowest [pytest arguments]   the tests pass with every package at its floor
"""

import os
import re
import runpy
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
LAUNCHER = runpy.run_path(str(ROOT / "run.py"))
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
# Each system's name for uv, and the newest Python that run.py accepts there.
SYSTEMS = {
    "Linux, x64": ("x86_64-manylinux_2_28", LAUNCHER["NEWEST"]),
    "Linux, ARM": ("aarch64-manylinux_2_28", LAUNCHER["NEWEST"]),
    "Windows, x64": ("x86_64-pc-windows-msvc", LAUNCHER["NEWEST"]),
    "macOS, Apple silicon": ("aarch64-apple-darwin", LAUNCHER["NEWEST"]),
    "macOS, Intel": ("x86_64-apple-darwin", LAUNCHER["NEWEST_ON_INTEL_MACS"]),
}


def requirements(*extras):
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    lines += [
        line for extra in extras for line in PROJECT["project"]["optional-dependencies"][extra]
    ]
    return [line for line in lines if line and not line.startswith("#")]


def floors(lines):
    """``name==floor`` for each package. One without a floor is an error."""
    names = {re.match(r"[\w.-]+", line)[0] for line in lines}
    lowest = dict(re.findall(r"^([\w.-]+)>=([\w.]+)", "\n".join(lines), re.MULTILINE))
    if missing := names - lowest.keys():
        sys.exit(f"No floor is declared for {', '.join(sorted(missing))}.")
    return [f"{name}=={version}" for name, version in lowest.items()]


def resolve(uv, platform, minor, *options):
    """The pins that a resolver picks, as a set; empty if it finds none."""
    # pip's --platform would judge environment markers by this machine, so uv does the resolving.
    command = [uv, "pip", "compile", "-", "--quiet", "--no-header", "--no-annotate", *options]
    command += ["--prerelease=disallow", f"--python-platform={platform}"]
    command += [f"--python-version=3.{minor}", f"--python={sys.executable}"]
    listed = "\n".join(requirements("notify", "test"))
    return set(
        subprocess.run(command, input=listed, stdout=subprocess.PIPE, text=True).stdout.split()
    )


def check_system(uv, system, minor):
    """run.py takes wheels only. A plain pip install takes the newest release, wheel or not."""
    platform = SYSTEMS[system][0]
    wheels = resolve(uv, platform, minor, "--only-binary=:all:")
    verdict = "ok" if wheels else "FAILED: no set of wheels"
    if wheels and (compiled := resolve(uv, platform, minor) - wheels):
        verdict = f"FAILED: a plain install would compile {', '.join(sorted(compiled))}"
    chosen = sorted(pin for pin in wheels if pin.startswith(("numba=", "numpy=")))
    print(f"{system:22} 3.{minor}  {verdict}  {' '.join(chosen)}", flush=True)
    return verdict == "ok"


def check_wheels(uv):
    outcomes = [
        check_system(uv, system, minor)
        for system, (_, newest) in SYSTEMS.items()
        for minor in range(LAUNCHER["OLDEST"], newest + 1)
    ]
    return all(outcomes)


def check_lowest(uv, folder, pytest_arguments):
    """The oldest Python, because the oldest releases have no wheels for newer ones."""
    environment, build = folder / "lowest", folder / "build.txt"
    python = environment / PROGRAMS / "python"
    build.write_text("\n".join(floors(PROJECT["build-system"]["requires"])))
    pins = floors(requirements("notify", "test"))
    print("Testing with", *pins, flush=True)
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables.setdefault("CDFPCA_TEST_DATA", str(ROOT.parent / "shared" / "data"))
    variables["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    install = [uv, "pip", "install", "--quiet", f"--python={environment}", "--only-binary=:all:"]
    commands = [
        [uv, "venv", "--quiet", f"--python=3.{LAUNCHER['OLDEST']}", environment],
        [*install, f"--build-constraints={build}", "--editable", ".", *pins],
        [python, "-m", "pytest", "-n", "auto", "--maxprocesses=4", *pytest_arguments],
    ]
    return all(subprocess.call(command, cwd=ROOT, env=variables) == 0 for command in commands)


def main(part=None, *pytest_arguments):
    if part not in (None, "wheels", "lowest"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "tools", with_pip=True)
        tools = folder / "tools" / PROGRAMS
        subprocess.run([tools / "python", "-m", "pip", "install", "--quiet", "uv"], check=True)
        wheels = part == "lowest" or check_wheels(tools / "uv")
        lowest = part == "wheels" or check_lowest(tools / "uv", folder, pytest_arguments)
    print("The pins hold." if wheels and lowest else "The pins do not hold; see above.")
    return 0 if wheels and lowest else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
