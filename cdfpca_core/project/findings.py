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
    """Readings that were not added. ``reason`` is the message without the flags that overrule."""

    def __init__(self, files: str, findings: Sequence[DataFinding]) -> None:
        self.findings = tuple(findings)
        self.reason = f"{files} was not added. {' '.join(found.text for found in findings)}"
        flags = dict.fromkeys(
            "--replace" if found.code == "contradiction" else f"--accept {found.code}"
            for found in findings
        )
        hint = f"To add it as it is, give {' '.join(flags)}."
        if any(found.code in ("column_renamed", "unknown_columns") for found in findings):
            hint = f"If a column only has a new name, give --rename NEW OLD once. {hint}"
        super().__init__(f"{self.reason} {hint}")
