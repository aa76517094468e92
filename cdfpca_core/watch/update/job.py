"""What an update is given, and what it hands back. Both pass between processes."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from cdfpca_core.watch.inbox.listing import Incoming
from cdfpca_core.watch.status.conditions import Condition
from cdfpca_core.watch.status.stored import ProjectStatus, digest


@dataclass(frozen=True)
class Job:
    folder: Path
    files: tuple[Incoming, ...]
    today: dt.date
    silence_days: float

    @property
    def listing(self) -> str:
        """Changes when any of the files does."""
        return digest(file.stamp for file in self.files)


@dataclass(frozen=True)
class Outcome:
    """``status`` is None if the project could not be scored. ``remarks`` are warnings about the
    files that were added, and ``known_until`` is where the record ended before them."""

    status: ProjectStatus | None
    faults: tuple[Condition, ...] = ()
    remarks: tuple[str, ...] = ()
    known_until: dt.date = dt.date.max
