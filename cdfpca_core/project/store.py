"""The dashboard's saved work: one project file per unguessable key, in the user's data folder."""

import os
import re
import secrets
from pathlib import Path

from platformdirs import user_data_path


def store_folder() -> Path | None:
    """Where work is kept, or None where ``CDFPCA_AUTOSAVE=off`` has switched saving off."""
    if os.environ.get("CDFPCA_AUTOSAVE", "").lower() in ("off", "0", "false", "no"):
        return None
    return Path(os.environ.get("CDFPCA_DATA_DIR") or user_data_path("cdfpca", appauthor=False))


def new_key() -> str:
    return secrets.token_hex(16)


def stored_path(key: str | None) -> Path | None:
    """The file for a key. Anything but a well-formed key has none, so it cannot name a path."""
    folder = store_folder()
    if folder is None or key is None or not re.fullmatch("[0-9a-f]{32}", key):
        return None
    return folder / f"{key}.cdfpca"


def stamp(path: Path | None) -> tuple[int, int] | None:
    """Changes whenever the file is written, and is None if there is none."""
    try:
        status = path.stat() if path else None
    except OSError:
        return None
    return status and (status.st_ino, status.st_mtime_ns)
