"""The folder of projects that ``cdfpca app --projects`` shares, in which each has a name."""

import os
import re
import unicodedata
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.project.archive import save_project
from cdfpca_core.project.work import Project
from cdfpca_core.watch.config import CONFIG_FILE
from cdfpca_core.watch.inbox.listing import INCOMING
from cdfpca_core.watch.overview import STATUS_FILE, project_names
from cdfpca_core.watch.status.stored import PROJECT_FILE

MAX_NAME_LENGTH = 60
# What every file system takes as one plain folder, so that the whole can be copied anywhere.
_NAME = re.compile(r"[^\W_]([\w .()-]*[\w)])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def shared_folder() -> Path | None:
    folder = os.environ.get("CDFPCA_PROJECTS")
    return Path(folder) if folder else None


def project_path(name: str) -> Path | None:
    """The file of a listed project. Any other text has none, so it cannot name a path."""
    root = shared_folder()
    return root / name / PROJECT_FILE if root and name in project_names(root) else None


def keep_as(project: Project, root: Path, name: str) -> str:
    """Save a project under a name that is still free, and return the name as it is written."""
    name = unicodedata.normalize("NFC", " ".join(name.split()))
    if len(name) > MAX_NAME_LENGTH or not _NAME.fullmatch(name) or _WINDOWS_DEVICE.fullmatch(name):
        raise InputError(
            f"'{name[:MAX_NAME_LENGTH]}' cannot be a folder's name. Use up to {MAX_NAME_LENGTH} "
            "letters, digits, spaces and - _ . ( ), starting with a letter or digit."
        )
    folder = root / name
    try:
        taken = (*os.listdir(root), CONFIG_FILE, STATUS_FILE)
        if name.casefold() in (unicodedata.normalize("NFC", n).casefold() for n in taken):
            raise FileExistsError
        folder.mkdir()  # Of two who choose one name at once, only the first gets past this.
    except FileExistsError:
        raise InputError(f"The name '{name}' is taken. Choose another.") from None
    except OSError as error:
        raise InputError(
            f"The shared folder cannot be written: {error.strerror}. Ask whoever runs this server."
        ) from None
    try:
        save_project(project, folder / PROJECT_FILE)
    except InputError:
        folder.rmdir()
        raise
    (folder / INCOMING).mkdir(exist_ok=True)
    return name
