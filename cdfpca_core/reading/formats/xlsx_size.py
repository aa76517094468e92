"""The size of an xlsx workbook, checked before its library allocates it."""

import io
import re
import zipfile

import numpy as np

from cdfpca_core.errors import InputError
from cdfpca_core.reading.sources import open_member
from cdfpca_core.record import limits

_LONG_STRING = 1_000
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c\b[^<>]*(?:/>|>\s*</(?:\w+:)?c>)")
_EMPTY_ROW = re.compile(rb"<(?:\w+:)?row\b[^<>]*(?:/>|>\s*</(?:\w+:)?row>)")


def check_size(data: bytes) -> None:
    """Refuse what the library would allocate: a sheet's whole rectangle, a string per cell."""
    allowance = limits.unpacking_allowance(len(data))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("This is a binary workbook. Save it as xlsx or CSV.")
        limits.check_unpacked(sum(entry.file_size for entry in entries), allowance)
        limits.check_limit(len(entries), limits.MAX_FILES, "parts")
        strings = np.zeros(0, dtype=np.int64)
        for entry in sorted(entries, key=lambda e: "sharedstrings" not in e.filename.lower()):
            xml = open_member(archive, entry).read(entry.file_size + 1)
            if "sharedstrings" in entry.filename.lower():
                starts = [match.start() for match in re.finditer(rb"<(?:\w+:)?si[ >/]", xml)]
                strings = np.diff(starts, append=len(xml))
                for claimed in re.findall(rb"uniqueCount=.(\d{1,18})", xml[:4096]):
                    limits.check_limit(int(claimed), limits.MAX_WORKBOOK_CELLS, "strings")
            elif b"sheetData" in xml:
                _check_sheet(xml, strings, allowance)


def _check_sheet(xml: bytes, strings: np.ndarray, allowance: int) -> None:
    try:
        _check_rectangle(xml)
    except InputError:
        # Rows and cells that only carry a format take no room, but take time to leave aside.
        _check_rectangle(_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", xml)))
    if strings.max(initial=0) > _LONG_STRING:
        used = re.findall(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})""", xml)
        sizes = strings.take(np.array(list(map(int, used)), dtype=np.int64), mode="clip")
        limits.check_unpacked(int(sizes.sum()), allowance)


def _check_rectangle(xml: bytes) -> None:
    rows = max(map(int, set(re.findall(rb""" r=["'][A-Za-z]*(\d{1,12})""", xml))), default=0)
    letters = {name.upper() for name in set(re.findall(rb""" r=["']([A-Za-z]{1,8})""", xml))}
    columns = [sum((c - 64) * 26**k for k, c in enumerate(name[::-1])) for name in letters]
    limits.check_shape(rows, max(columns, default=1), limits.MAX_WORKBOOK_CELLS)
