"""Check that the declared dependencies are true. Too slow for .ci/run; it needs the network.

python .ci/pins.py                             all three checks
python .ci/pins.py wheels                      wheels exist for every system and Python
python .ci/pins.py lowest [pytest arguments]   the tests pass with every package at its floor
python .ci/pins.py newest [pytest arguments]   and with the newest, on this machine's newest Python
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


def minor_version(python):
    return int(subprocess.check_output([*python, "-c", "import sys; print(sys.version_info[1])"]))


def check_tests(uv, environment, chosen, pins, build_pins, pytest_arguments):
    """Install ``pins`` for the ``chosen`` Python, and run the tests."""
    python, build = environment / PROGRAMS / "python", environment.with_suffix(".txt")
    build.write_text("\n".join(build_pins))
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables.setdefault("CDFPCA_TEST_DATA", str(ROOT.parent / "shared" / "data"))
    variables["NUMBA_CACHE_DIR"] = str(environment / "kernels")
    install = [uv, "pip", "install", "--quiet", f"--python={environment}"]
    commands = [
        [*chosen, "-m", "venv", "--without-pip", environment],
        [python, "--version"],
        [*install, f"--build-constraints={build}", "--editable", ".", *pins],
        [python, "-m", "pytest", "-n", "auto", "--maxprocesses=4", *pytest_arguments],
    ]
    print("Testing with", *pins, flush=True)
    return all(subprocess.call(command, cwd=ROOT, env=variables) == 0 for command in commands)


def main(part=None, *pytest_arguments):
    pythons = sorted(filter(LAUNCHER["suits"], LAUNCHER["candidates"]()), key=minor_version)
    newest, build = requirements("notify", "test"), PROJECT["build-system"]["requires"]
    # The oldest releases have no wheels for newer Pythons, and the newest none for older ones.
    ends = {
        "lowest": (pythons[0], floors(newest), floors(build)),
        "newest": (pythons[-1], newest, build),
    }
    if part not in (None, "wheels", *ends):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv.create(folder / "tools", with_pip=True)
        tools = folder / "tools" / PROGRAMS
        subprocess.run([tools / "python", "-m", "pip", "install", "--quiet", "uv"], check=True)
        outcomes = {"wheels": check_wheels(tools / "uv")} if part in (None, "wheels") else {}
        for end in (end for end in ends if part in (None, end)):
            outcomes[end] = check_tests(tools / "uv", folder / end, *ends[end], pytest_arguments)
    for check, passed in outcomes.items():
        print(f"{check}: {'ok' if passed else 'FAILED'}")
    return 0 if all(outcomes.values()) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
