"""What is found when readings are added or a project is watched, as values with codes."""

from collections.abc import Sequence
from dataclasses import dataclass

from cdfpca_core.errors import InputError

# Readings with one of these findings are added only if the user accepts its code.
REFUSING = (
    *("unknown_columns", "column_renamed", "column_empty", "unit_changed"),
    *("temperature_scale", "future_dates", "clock_reset", "contradiction"),
)


@dataclass(frozen=True)
class DataFinding:
    """``code`` is for programs and ``text`` for people; a ``warning`` calls for action."""

    code: str
    text: str
    warning: bool = True
    column: str | None = None


class RefusedError(InputError):
    """Readings that were not added. ``reason`` is the message without the ``flags`` to overrule."""

    def __init__(self, files: str, findings: Sequence[DataFinding]) -> None:
        self.findings = tuple(findings)
        self.reason = f"{files} was not added. {' '.join(found.text for found in findings)}"
        codes = dict.fromkeys(found.code for found in findings)
        self.flags = " ".join(
            "--replace" if c == "contradiction" else f"--accept {c}" for c in codes
        )
        if codes.keys() & {"column_renamed", "unknown_columns"}:
            self.flags = f"--rename NEW OLD for a column with a new name, or else {self.flags}"
        super().__init__(f"{self.reason} To add it, give {self.flags}.")
