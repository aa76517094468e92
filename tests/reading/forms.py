"""Write a frame as a file in any mix of the forms that the reader promises to understand."""

import gzip
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.reading.files import archive, workbook

_PATTERNS = {
    "iso": "%Y-%m-%d %H:%M:%S",
    "iso-t": "%Y-%m-%dT%H:%M",
    "iso-z": "%Y-%m-%dT%H:%M:%SZ",
    "iso-offset": "%Y-%m-%dT%H:%M:%S+01:00",
    "day-first": "%d/%m/%Y %H:%M",
    "dotted": "%d.%m.%Y %H:%M:%S",
    "month-first": "%m/%d/%Y %H:%M",
    "short-year-first": "%y-%m-%d %H:%M",
    "month-name": "%d-%b-%Y %H:%M",
    "long-month-name": "%B %d %Y %H:%M",
    "am-pm": "%m/%d/%y %I:%M:%S %p",
    "compact": "%Y%m%d%H%M",
}
_COUNTS = {
    "unix": (1, 0, ".0f"),
    "unix-ms": (1e-3, 0, ".0f"),
    "excel": (86_400, 25_569, ".6f"),
    "matlab": (86_400, 719_529, ".8f"),
}
TIME_FORMS = (*_PATTERNS, *_COUNTS, "24:00", "two-columns")
CLUTTER = ("title", "units", "blanks", "remarks", "headers", "footer", "cut-off")


@dataclass(frozen=True)
class Form:
    time: str = "iso"
    delimiter: str = ","
    decimal: str = "."
    thousands: str = ""
    encoding: str = "utf-8"
    line_end: str = "\n"
    quoted: bool = False
    missing: str = "NAN"
    clutter: tuple[str, ...] = ()
    packing: str = ""


def write(frame, form):
    times = _time_cells(frame.index, form)
    names = [*(["Date", "Time"] if len(times) == 2 else ["Timestamp"]), *frame.columns]
    numbers = [[_number(value, form) for value in frame[name].tolist()] for name in frame]

    def line(cells):
        quote = form.quoted or (form.decimal == form.delimiter or form.thousands == form.delimiter)
        return form.delimiter.join(f'"{cell}"' if quote else cell for cell in cells)

    header = [line(names)]
    if "units" in form.clutter:
        header.append(line([*["-"] * len(times), *["[°C]"] * frame.shape[1]]))
    lines = ["Überwachung der Brücke", "Exported 2024-03-05 by logger 7", ""]
    lines = [*(lines if "title" in form.clutter else []), *header]
    between = {"blanks": [""], "remarks": ["Logger checked"], "headers": header}
    for number, cells in enumerate(zip(*times, *numbers, strict=True)):
        if number % 50 == 20:
            lines += [extra for kind in form.clutter for extra in between.get(kind, [])]
        lines.append(line(cells))
    last = lines[-1]
    lines += ["", "End of export"] if "footer" in form.clutter else []
    lines.append(last[:7] if "cut-off" in form.clutter else "")
    data = form.line_end.join(lines).encode(form.encoding)
    if form.packing == "gzip":
        return gzip.compress(data, 1, mtime=0)
    return archive({"export/readings.csv": data}) if form.packing == "zip" else data


def write_workbook(frame, time="cells"):
    index = frame.index
    times = {
        "cells": {"Timestamp": index.to_pydatetime()},
        "two-cells": {"Date": index.date, "Time": index.time},
        "serials": {"Timestamp": (_seconds(index) / 86_400 + 25_569).tolist()},
        "text": {"Timestamp": index.strftime("%d.%m.%Y %H:%M")},
    }[time]
    values = [[None if np.isnan(v) else v for v in frame[name].tolist()] for name in frame]
    body = zip(*times.values(), *values, strict=True)
    return workbook(About=[["Readings of the bridge"]], Data=[[*times, *frame.columns], *body])


def write_ods(frame, more=""):
    """``more`` is the XML of further rows."""
    names = (
        f'<table:table-cell office:value-type="string"><text:p>{name}</text:p></table:table-cell>'
        for name in ("time", *frame.columns)
    )
    lines = ["".join(names)] + [
        f'<table:table-cell office:value-type="date" office:date-value="{time.isoformat()}"/>'
        + "".join(f'<table:table-cell office:value-type="float" office:value="{v}"/>' for v in row)
        for time, *row in frame.itertuples()
    ]
    table = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines) + more
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Data">'
        f"{table}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    manifest = "<manifest:manifest></manifest:manifest>"
    return archive({"mimetype": kind, "META-INF/manifest.xml": manifest, "content.xml": content})


def write_parquet(frame):
    frame.to_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def write_matlab(times, frequencies, weather, labels, *, compress=True):
    """A file in the layout that public readers give for KW51's trackedmodes.mat."""
    from scipy.io import savemat

    modes = {
        "sdn": (_seconds(times) / 86_400 + 719_529)[:, None],
        "f": frequencies,
        "xi": np.full_like(frequencies, 0.01),
        "m": np.ones((len(times), 2, frequencies.shape[1]), dtype=complex),
        "env": weather,
        "labels_env": np.array(labels, dtype=object),
    }
    savemat(buffer := io.BytesIO(), {"modes": modes}, do_compression=compress)
    return buffer.getvalue()


def _seconds(index):
    return index.as_unit("s").asi8


def _time_cells(index, form):
    if form.time in _COUNTS:
        unit, origin, style = _COUNTS[form.time]
        counts = (_seconds(index) / unit + origin).tolist()
        return [[format(count, style).replace(".", form.decimal) for count in counts]]
    if form.time == "two-columns":
        return [index.strftime("%d.%m.%Y"), index.strftime("%H:%M:%S")]
    if form.time == "24:00":
        evening = (index - pd.Timedelta(days=1)).strftime("%Y-%m-%d 24:00")
        return [np.where(index == index.normalize(), evening, index.strftime("%Y-%m-%d %H:%M"))]
    return [index.strftime(_PATTERNS[form.time])]


def _number(value, form):
    if value != value:
        return form.missing
    return f"{value:,}".translate({ord(","): form.thousands, ord("."): form.decimal})
