"""Monitoring files to a table of readings, with an account of how they were read."""

from cdfpca_core.reading.reader import read_table, table_from_frame
from cdfpca_core.reading.sources import NoReadingsError, Source, load_sources, open_member

__all__ = [
    "NoReadingsError",
    "Source",
    "load_sources",
    "open_member",
    "read_table",
    "table_from_frame",
]
