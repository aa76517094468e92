"""The MATLAB file of the public KW51 bridge data (Maes and Lombaert, KU Leuven) to cells."""

import io
import math
import struct
import warnings
import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.reading.cells import Cells
from cdfpca_core.reading.formats.frames import frame_cells
from cdfpca_core.reading.sources import library_reading
from cdfpca_core.record import limits

_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC_CLASSES = range(6, 16)
_MAX_DEPTH = 8
_MAX_ELEMENTS = 200_000
_OTHER_LAYOUT = (
    "Of MATLAB files only the layout of KW51's trackedmodes.mat is read: a struct 'modes' with "
    "sdn, f, env and labels_env, saved as version 7 or earlier. Export other data as CSV."
)


def read_matlab(data: bytes) -> Cells:
    from scipy.io import loadmat

    if not data.startswith(b"MATLAB 5.0") or data[126:128] != b"IM":
        raise InputError(_OTHER_LAYOUT)
    with library_reading("MATLAB file"), warnings.catch_warnings(action="ignore"):
        modes = loadmat(io.BytesIO(data[:128] + _checked_modes(data)), simplify_cells=True)["modes"]
        if not isinstance(modes, dict) or not {"sdn", "f", "env", "labels_env"} <= modes.keys():
            raise InputError(_OTHER_LAYOUT)
        times = np.asarray(modes["sdn"], dtype=float).ravel()
        frequencies, weather = (
            np.asarray(modes[name], dtype=float).reshape(len(times), -1) for name in ("f", "env")
        )
        limits.check_shape(len(times), frequencies.shape[1] + weather.shape[1])
        labels = [str(label).strip() for label in np.ravel(modes["labels_env"])]
        modal = [f"f{mode + 1}" for mode in range(frequencies.shape[1])]
        frame = pd.DataFrame(
            np.column_stack([times, frequencies, weather]), columns=["sdn", *modal, *labels]
        )
    units = dict.fromkeys(range(1, len(modal) + 1), "Hz")
    if "tBD31A" in labels:
        units[len(modal) + 1 + labels.index("tBD31A")] = "°C"
    return replace(frame_cells(frame), units=units)


def _checked_modes(data: bytes) -> bytes:
    """The variable ``modes``, unpacked. scipy trusts sizes and type codes, and can crash."""
    allowance = limits.unpacking_allowance(len(data))
    spent = 0
    for kind, content in _elements(memoryview(data)[128:]):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, allowance - spent + 1)
            spent += len(unpacked)
            limits.check_unpacked(spent, allowance)
            kind, content = _elements(memoryview(unpacked))[0]
        if kind == _MATRIX and _elements(content)[2][1] == b"modes":
            _check_matrix(content, 0)
            return struct.pack("<II", _MATRIX, len(content)) + bytes(content)
    raise InputError(_OTHER_LAYOUT)


def _elements(data: memoryview) -> list[tuple[int, memoryview]]:
    elements: list[tuple[int, memoryview]] = []
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from("<II", data, at)
        start, after = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # Up to four bytes share a word with their tag.
            kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if start + size > min(after, len(data)) or len(elements) > _MAX_ELEMENTS:
            raise ValueError("an element runs past its end")
        elements.append((kind, data[start : start + size]))
        at = after
    return elements


def _check_matrix(content: memoryview, depth: int) -> None:
    if not len(content):
        return
    (_, flags), (_, shape), _, *parts = elements = _elements(content)
    array_class, is_complex = flags[0], bool(flags[1] & 8)
    size = math.prod(np.frombuffer(shape, "<u4").tolist())
    nested = [part for kind, part in parts if kind == _MATRIX]
    if array_class == _CELL:
        plain, expected = 0, size
    elif array_class == _STRUCT:
        plain, expected = 2, size * (len(parts[1][1]) // struct.unpack("<i", parts[0][1])[0])
    elif array_class == _CHAR or array_class in _NUMERIC_CLASSES:
        plain, expected = 1 + is_complex, 0
    else:
        raise InputError(_OTHER_LAYOUT)
    if (
        len(flags) != 8
        or len(shape) < 8
        or size > len(content)
        or depth > _MAX_DEPTH
        or (len(parts), len(nested)) != (plain + expected, expected)
        or any(kind not in _VALUE_TYPES for kind, _ in elements[: 3 + plain])
    ):
        raise ValueError("an array does not match its description")
    for part in nested:
        _check_matrix(part, depth + 1)
