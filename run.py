"""Set cdfpca up in a virtual environment and start it.

python run.py [--port N] [--no-browser]     open the dashboard
python run.py test [pytest arguments]       run the tests
python run.py COMMAND ...                   any command of cdfpca, such as run or watch
"""

# This script is what an unsuitable Python meets first, so it keeps to the language of 3.6.
import glob
import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# Minor versions of Python 3. pandas and Streamlit set the oldest, and pyGAM the newest.
OLDEST, NEWEST = 11, 14
# numba's last release for Intel Macs ends here.
NEWEST_ON_INTEL_MACS = 13
# Where installers put a Python without adding it to the PATH.
HOMES = (
    "~/.pyenv/versions/*/bin/python3",
    "~/.local/share/uv/python/*/bin/python3",
    "/opt/homebrew/opt/python@3.*/libexec/bin/python",
    "/usr/local/opt/python@3.*/libexec/bin/python",
    "/Library/Frameworks/Python.framework/Versions/*/bin/python3",
    "~/AppData/Local/Programs/Python/*/python.exe",
    "~/AppData/Roaming/uv/python/*/python.exe",
)
# The first row with a sign in the output is the cause. Without a connection pip also reports that
# it found no distribution, so that row comes last.
CAUSES = (
    (
        ("No space left", "Disk quota exceeded", "not enough space"),
        "the disk is full. Free about 2 GB, here and in the temporary folder.",
    ),
    (
        ("Long Path", "File name too long"),
        "a path grew too long. Move this folder nearer to the top of its drive.",
    ),
    (
        ("Permission denied", "Access is denied", "Read-only file system"),
        "a file could not be written. Close any running cdfpca, or use a folder of your own.",
    ),
    (
        ("ensurepip is not", "No module named venv", "No module named ensurepip"),
        "this Python cannot make a virtual environment. On Debian or Ubuntu, install python3-venv.",
    ),
    (
        ("CERTIFICATE_VERIFY_FAILED",),
        "the package server's certificate is not trusted. If your network inspects traffic, "
        "set PIP_CERT to its certificate.",
    ),
    (
        ("connection broken", "ConnectionError", "ProxyError", "timed out"),
        "the package server could not be reached. Check the connection, and HTTPS_PROXY if your "
        "network has a proxy.",
    ),
    (
        ("No matching distribution", "ResolutionImpossible"),
        "the package server offers no suitable build of the package named above. "
        "docs/installing.md lists the systems that have one.",
    ),
)


def objection() -> str:
    """Why cdfpca cannot be installed into the running Python; empty if it can."""
    version = f"Python {sys.version_info[0]}.{sys.version_info[1]}"
    if sys.version_info[1] < OLDEST:
        return f"{version} is too old"
    if sys.version_info[1] > NEWEST:
        return f"{version} is too new for pyGAM"
    if is_intel_mac() and sys.version_info[1] > NEWEST_ON_INTEL_MACS:
        return f"{version} is too new for numba on an Intel Mac"
    if sys.maxsize < 2**32:
        return f"this {version} is a 32-bit build"
    if sys.implementation.name != "cpython" or "free-threading" in sys.version:
        return f"this {version} is not the standard build"
    if "(ARM64)" in sys.version:
        return f"this {version} is for ARM, and on Windows only the x64 build has every package"
    return ""


def is_intel_mac() -> bool:
    return sys.platform == "darwin" and os.uname().machine == "x86_64"


def suits(python: "list[str]") -> bool:
    """Whether the Python that this command starts has no objection."""
    ask = "import runpy, sys; sys.exit(bool(runpy.run_path(sys.argv[1])['objection']()))"
    command, quiet = [*python, "-c", ask, str(ROOT / "run.py")], subprocess.DEVNULL
    try:
        return not subprocess.call(command, stdin=quiet, stdout=quiet, stderr=quiet, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return False


def candidates() -> "list[list[str]]":
    """Commands that may start a Python: this one first, then the newest."""
    versions = [f"3.{minor}" for minor in range(NEWEST, OLDEST - 1, -1)]
    names = [*(f"python{version}" for version in versions), "python3", "python"]
    suffix = ".exe" if os.name == "nt" else ""
    paths = [os.path.join(folder, name + suffix) for name in names for folder in os.get_exec_path()]
    for pattern in HOMES:
        paths += sorted(glob.glob(os.path.expanduser(pattern)), reverse=True)
    launched = [["py", f"-{version}"] for version in versions] if os.name == "nt" else []
    found = [[path] for path in dict.fromkeys(paths) if os.path.lexists(path)]
    commands = [[sys.executable], *launched, *found]
    return [command for command in commands if Path(command[0]).parent != PYTHON.parent]


def attempt(*command: object) -> str:
    """Run a command and show its output. Returns why it failed; empty if it did not."""
    output = ""
    with subprocess.Popen(
        [str(part) for part in command], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        for line in process.stdout or ():
            sys.stderr.buffer.write(line)
            sys.stderr.flush()
            output += line.decode("ascii", "replace")
    return cause(output) if process.returncode else ""


def cause(output: str) -> str:
    for signs, text in CAUSES:
        if any(sign in output for sign in signs):
            return text
    return "the installation failed, for the reason shown above."


def make_environment() -> None:
    """Make .venv anew from the first Python that suits and can make one."""
    failure = ""
    for python in filter(suits, candidates()):
        failure = attempt(*python, "-m", "venv", "--clear", ENVIRONMENT)
        if not failure:
            return
        if "python3-venv" not in failure:
            break
    newest = NEWEST_ON_INTEL_MACS if is_intel_mac() else NEWEST
    missing = (
        f"{objection() or 'this Python is incomplete'}, and no other was found. cdfpca needs "
        f"Python 3.{OLDEST} to 3.{newest}. Install 3.{newest} (64-bit) from python.org, beside "
        "the one you have, and run this again."
    )
    sys.exit(f"run.py: {failure or missing}")


def install(extra: str) -> None:
    """Install with an extra, unless that was done for the same list of dependencies."""
    lists = b"".join((ROOT / name).read_bytes() for name in ("requirements.txt", "pyproject.toml"))
    digest = hashlib.sha256(lists + os.fsencode(ROOT)).hexdigest()
    done = {name: ENVIRONMENT / f"installed-{digest[:16]}-{name}" for name in (extra, "test")}
    # An earlier attempt may have left an environment without pip, or with the wrong Python.
    usable = suits([str(PYTHON)]) and any(PYTHON.parent.glob("pip*"))
    # The tests' packages include all others.
    if usable and any(mark.exists() for mark in done.values()):
        return
    if not usable:
        make_environment()
    print("Installing into .venv. This takes a few minutes, once.", file=sys.stderr, flush=True)
    # Left to itself, pip would rather compile a newer release than take an older wheel.
    options = ("--disable-pip-version-check", "--only-binary", ":all:")
    failure = attempt(PYTHON, "-m", "pip", "install", *options, "-e", f".[{extra}]")
    if failure:
        sys.exit(f"run.py: {failure}")
    done[extra].touch()


def main(arguments: "list[str]") -> int:
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest", "-n", "auto", "--maxprocesses=4", *arguments[1:]]
    else:
        if not arguments or arguments[0].startswith("-"):
            arguments = ["app", *arguments]
        install("notify")
        command = [str(PYTHON), "-P", "-m", "cdfpca_core", *arguments]
    if os.name == "posix":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
