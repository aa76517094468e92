"""Monitoring files to a table of readings, with an account of how they were read."""

from cdfpca_core.reading.account import Account, FileAccount, Guess, RowGroup
from cdfpca_core.reading.checks import Finding, check_table
from cdfpca_core.reading.description import describe
from cdfpca_core.reading.export import to_csv
from cdfpca_core.reading.merging import merge_tables
from cdfpca_core.reading.options import OPTION_SPECS, OptionSpec, ReadOptions
from cdfpca_core.reading.reader import read_table, table_from_frame
from cdfpca_core.reading.remedies import Remedy, apply_remedies
from cdfpca_core.reading.roles import guess_columns
from cdfpca_core.reading.sources import Source, load_sources
from cdfpca_core.reading.storage import table_from_parts, table_to_parts
from cdfpca_core.reading.table import Table

__all__ = [
    "OPTION_SPECS",
    "Account",
    "FileAccount",
    "Finding",
    "Guess",
    "OptionSpec",
    "ReadOptions",
    "Remedy",
    "RowGroup",
    "Source",
    "Table",
    "apply_remedies",
    "check_table",
    "describe",
    "guess_columns",
    "load_sources",
    "merge_tables",
    "read_table",
    "table_from_frame",
    "table_from_parts",
    "table_to_parts",
    "to_csv",
]
