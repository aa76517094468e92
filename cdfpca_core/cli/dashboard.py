"""``cdfpca app``: start the dashboard."""

import argparse
import gc
import os
import threading
from pathlib import Path
from typing import Any


def add_app_command(commands: "argparse._SubParsersAction[Any]") -> None:
    parser = commands.add_parser("app", help="open the dashboard in a browser")
    parser.add_argument("--port", type=int, help="Default: the first free one from 8501.")
    parser.add_argument("--no-browser", action="store_true", help="Only print the address.")
    parser.add_argument(
        "--no-autosave", action="store_true", help="Keep nothing on disk, as on a shared server."
    )
    parser.set_defaults(run=_serve)


def _serve(args: argparse.Namespace) -> int:
    # A wheel carries the dashboard beside the core; a checkout has it at the top.
    root = Path(__file__).resolve().parents[2]
    folder = root / "cdfpca_dashboard" if (root / "cdfpca_dashboard").is_dir() else root
    arguments = ["run", str(folder / "app.py")]
    if args.port:
        arguments += ["--server.port", str(args.port)]
    if args.no_browser:
        arguments += ["--server.headless", "true"]
    if args.no_autosave:
        os.environ["CDFPCA_AUTOSAVE"] = "off"
    # Loading makes a great many objects that live for ever; the collector need never visit them.
    gc.disable()
    from streamlit.web.cli import main as streamlit

    threading.Thread(target=_warm_up, daemon=True).start()
    streamlit.main(arguments, prog_name="streamlit")
    return 0


def _warm_up() -> None:
    """Fit the example while the server and the browser start."""
    try:
        from cdfpca_core.caching import SHARED_CACHE
        from cdfpca_core.sample import example_project

        example_project().result(SHARED_CACHE)
    finally:
        gc.freeze()
        gc.enable()
