"""One self-contained HTML file to hand to the structure's owner."""

from cdfpca_core.report.sections import report_html

__all__ = ["report_html"]
