"""Warnings grouped by their code, and ranked by how much they should worry the reader."""

from collections.abc import Iterable
from dataclasses import dataclass

from cdfpca_core.findings import Finding, named

# More than this are not read. The rest are folded away.
SHOWN = 3
# Gravest first. A code that is not listed comes after those that are.
RANKS = (
    # The readings may be misread, and then nothing else holds.
    "doubt",
    # Something is not watched.
    *("chart_blind", "response_left_out", "mostly_unscored", "offset_pending", "poor_fit"),
    # The false-alarm rate does not hold.
    *("gaussian_limit", "in_sample_limit", "target_out_of_reach"),
    # A sensor is at fault.
    *("constant", "stuck", "implausible", "interpolated", "wild", "reading_waits", "screened"),
    # Damage may have been taken for normal.
    *("phase1_step", "unexplained_moves", "offset", "trend", "phase1_drift", "phase1_spikes"),
    # Weather may be taken for damage.
    *("no_temperature", "extrapolated_alarms", "phase1_narrow", "phase1_short"),
    *("fahrenheit", "kelvin", "tenths", "spikes", "wrapped", "gap"),
)


@dataclass(frozen=True)
class Caution:
    """The warnings of one code, weightiest first."""

    findings: tuple[Finding, ...]

    @property
    def lead(self) -> Finding:
        return self.findings[0]

    @property
    def likewise(self) -> str:
        """A sentence that stands for all but the lead, or nothing."""
        others = self.findings[1:]
        if not others:
            return ""
        columns = list(dict.fromkeys(other.column for other in others if other.column))
        if len(columns) == len(others) and self.lead.column not in columns:
            return f"Likewise {named(columns)}."
        return f"{len(others):,} more like it" + (f", in {named(columns)}." if columns else ".")

    @property
    def text(self) -> str:
        return f"{self.lead.text} {self.likewise}".strip()

    @property
    def gist(self) -> str:
        columns = dict.fromkeys(finding.column for finding in self.findings)
        others = [column for column in columns if column and column != self.lead.column]
        return f"{self.lead.gist} (likewise {named(others)})" if others else self.lead.gist

    @property
    def with_flags(self) -> str:
        return f"{self.lead.with_flags} {self.likewise}".strip()


def ranked_cautions(findings: Iterable[Finding]) -> list[Caution]:
    """The warnings among them."""
    return grouped(finding for finding in findings if finding.warning)


def grouped(findings: Iterable[Finding]) -> list[Caution]:
    groups: dict[str, dict[str, Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.code, {}).setdefault(finding.text, finding)
    return [
        Caution(tuple(sorted(groups[code].values(), key=lambda finding: -finding.weight)))
        for code in sorted(groups, key=rank)
    ]


def rank(code: str) -> int:
    return RANKS.index(code) if code in RANKS else len(RANKS)
