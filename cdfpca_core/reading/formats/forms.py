"""A file's form, told from its first bytes, and the way from each form to cells."""

from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.formats.frames import read_parquet
from cdfpca_core.reading.formats.matlab import read_matlab
from cdfpca_core.reading.formats.text import read_text
from cdfpca_core.reading.formats.workbook import read_workbook, workbook_kind
from cdfpca_core.record.account import Ledger
from cdfpca_core.record.options import ReadOptions


def form_of(data: bytes) -> str:
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200]):
        return "Parquet"
    if data.startswith((b"MATLAB 5.0", b"MATLAB 7.3")):
        return "MATLAB file in the KW51 layout"
    return "workbook" if workbook_kind(data) else "text"


def read_cells(data: bytes, options: ReadOptions, ledger: Ledger) -> Cells:
    ledger.form = form = form_of(data)
    if form == "text":
        return read_text(data, options, ledger)
    if form == "workbook":
        return read_workbook(data, options, ledger)
    return read_parquet(data) if form == "Parquet" else read_matlab(data)
