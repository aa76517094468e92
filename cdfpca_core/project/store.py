"""The dashboard's saved work: one project file per unguessable key, in the user's data folder."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_data_path

from cdfpca_core.errors import InputError
from cdfpca_core.files import locked
from cdfpca_core.project.archive import save_project
from cdfpca_core.project.work import Project

Stamp = tuple[int, int, int]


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


def stamp(path: Path | None) -> Stamp | None:
    """Changes whenever the file is written, and is None if there is none."""
    try:
        status = path.stat() if path else None
    except OSError:
        return None
    return status and (status.st_ino, status.st_size, status.st_mtime_ns)


@contextmanager
def write_lock(path: Path) -> Iterator[None]:
    """Keep other tabs and commands from writing ``path`` meanwhile."""
    # Listing the folder would give the keys away. If it cannot be made, locking says why.
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with locked(path):
        yield


def keep(project: Project, path: Path) -> None:
    with write_lock(path):
        save_project(project, path, compress=False)


def discard(path: Path) -> None:
    """Delete a saved project, with any draft that an interrupted save has left."""
    try:
        for file in (path, *path.parent.glob(f".{path.name}.*")):
            file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be deleted: {error.strerror}. Delete it by hand."
        ) from error
