"""``cdfpca app``: start the dashboard."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from cdfpca_core.errors import InputError


def add_app_command(commands: "argparse._SubParsersAction[Any]") -> None:
    parser = commands.add_parser("app", help="open the dashboard in a browser")
    parser.add_argument("--port", type=int, help="Default: the first free one from 8501.")
    parser.add_argument("--no-browser", action="store_true", help="Only print the address.")
    parser.add_argument(
        "--no-autosave", action="store_true", help="Keep nothing on disk, as on a shared server."
    )
    parser.add_argument(
        "--public-host",
        metavar="NAME",
        help="The host name under which a proxy on this machine offers the dashboard.",
    )
    parser.add_argument(
        "--projects",
        type=Path,
        metavar="DIR",
        help="Open on an overview of the folder that 'cdfpca watch' serves. All who can open the "
        "dashboard see and change its projects.",
    )
    parser.set_defaults(run=_serve)


def _serve(args: argparse.Namespace) -> int:
    # A wheel carries the dashboard beside the core; a checkout has it at the top.
    root = Path(__file__).resolve().parents[2]
    folder = root / "cdfpca_dashboard" if (root / "cdfpca_dashboard").is_dir() else root
    server = folder / "pages" / "components" / "server.py"
    command = [sys.executable, "-P", str(server), "run", str(folder / "app.py")]
    if args.port:
        command += ["--server.port", str(args.port)]
    if args.no_browser:
        command += ["--server.headless", "true"]
    if args.public_host:
        command += ["--server.allowedHosts", args.public_host]
    environment = os.environ | ({"CDFPCA_AUTOSAVE": "off"} if args.no_autosave else {})
    environment["CDFPCA_PROJECTS"] = str(_folder(args.projects)) if args.projects else ""
    if os.name == "posix":
        # Becoming the server lets a service manager's signals reach it.
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)


def _folder(path: Path) -> Path:
    if not path.is_dir():
        raise InputError(f"There is no folder {path}. Make it, or check --projects.")
    return path.resolve()
