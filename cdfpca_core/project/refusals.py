"""The findings that keep readings from being added, and the error that names them."""

from collections.abc import Sequence

from cdfpca_core.errors import InputError
from cdfpca_core.findings import Finding

# Readings with one of these findings are added only if the user accepts its code.
REFUSING = (
    *("unknown_columns", "column_renamed", "column_empty", "unit_changed"),
    *("temperature_scale", "future_dates", "clock_reset", "contradiction"),
)


class RefusedError(InputError):
    """Readings that were not added. ``reason`` is the message without the ``flags`` to overrule."""

    def __init__(self, files: str, findings: Sequence[Finding]) -> None:
        self.findings = tuple(findings)
        self.reason = f"{files} was not added. {' '.join(found.text for found in findings)}"
        codes = dict.fromkeys(found.code for found in findings)
        self.flags = " ".join(
            "--replace" if c == "contradiction" else f"--accept {c}" for c in codes
        )
        if codes.keys() & {"column_renamed", "unknown_columns"}:
            self.flags = f"--rename NEW OLD for a column with a new name, or else {self.flags}"
        super().__init__(f"{self.reason} To add it, give {self.flags}.")
