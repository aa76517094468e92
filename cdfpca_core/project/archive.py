"""The ``.cdfpca`` file: a zip of JSON and plain arrays. ``docs/project-file.md`` has the format."""

import datetime as dt
import io
import json
import math
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from cdfpca_core.codec import decode, encode
from cdfpca_core.errors import InputError
from cdfpca_core.explain.notes import Note
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.files import write_atomically
from cdfpca_core.model.mean.load_effect import has_slow_loads
from cdfpca_core.pipeline.fitting import Model, with_new_baselines
from cdfpca_core.project.checks import check_model
from cdfpca_core.project.revisions import Revision
from cdfpca_core.project.work import Project
from cdfpca_core.quality.remedies import Remedy
from cdfpca_core.reading import load_sources, open_member
from cdfpca_core.record.storage import table_from_parts, table_to_parts
from cdfpca_core.settings import Settings
from cdfpca_core.version import __version__

FORMAT_VERSION = 3
MAX_UNPACKED_BYTES = 1_500_000_000
MAX_JSON_BYTES = 50_000_000
MAX_MEMBERS = 100_000
_INDEX = "project.json"
_PARTS: dict[str, Any] = {
    "settings": Settings | None,
    "model": Model | None,
    "history": tuple[Model, ...],
    "notes": tuple[Note, ...],
    "simulated": bool,
}
# Format 1 lacks these.
_LATER_PARTS: dict[str, Any] = {
    "revisions": tuple[Revision, ...],
    "files_read": tuple[str, ...],
    "aliases": tuple[tuple[str, str], ...],
    "thresholds": tuple[Threshold, ...],
    "reported_day": dt.date | None,
    "withdrawn": tuple[Revision, ...],
}


def project_to_bytes(project: Project, *, compress: bool = True) -> bytes:
    description, table_arrays = table_to_parts(project.table)
    arrays = {f"table.{name}": array for name, array in table_arrays.items()}
    index = {
        "format": "cdfpca",
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "table": description,
        "remedies": [remedy.to_json() for remedy in project.remedies],
        **{name: encode(getattr(project, name), arrays, name) for name in _PARTS | _LATER_PARTS},
    }
    content = io.BytesIO()
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(content, "w", method, compresslevel=1) as archive:
        archive.writestr(_INDEX, json.dumps(index, indent=1 if compress else None))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)
    return content.getvalue()


def project_from_bytes(content: bytes, name: str) -> Project:
    """Open a project. ``name`` is the file's, for messages."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive)
    except _RefusalError as refusal:
        raise InputError(f"{name} {refusal}") from None
    except Exception as error:  # damage surfaces as any error of zipfile, zlib, json or numpy
        raise InputError(
            f"{name} is damaged or is not a cdfpca project ({str(error)[:200]}). "
            "Restore it from a backup, or download it again."
        ) from error


def save_project(project: Project, path: Path, *, compress: bool = True) -> None:
    write_atomically(path, project_to_bytes(project, compress=compress))


def load_project(path: Path) -> Project:
    (source,) = load_sources([path])
    return project_from_bytes(source.data, source.name)


class _RefusalError(Exception):
    """A sound file that this version will not open."""


def _read(archive: zipfile.ZipFile) -> Project:
    entries = archive.infolist()
    if (
        len(entries) > MAX_MEMBERS
        or sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES
        or archive.getinfo(_INDEX).file_size > MAX_JSON_BYTES
    ):
        raise _RefusalError(
            f"is too large: a project may unpack to {MAX_UNPACKED_BYTES // 10**6:,} MB at most. "
            "Start a project with fewer channels or a shorter period."
        )
    index = json.loads(_content(archive, archive.getinfo(_INDEX)))
    if index["format"] != "cdfpca" or decode(int, index["format_version"]) < 1:
        raise ValueError("unknown format")
    if index["format_version"] > FORMAT_VERSION:
        raise _RefusalError(
            f"was written by a newer cdfpca (format {index['format_version']}; this version reads "
            f"up to {FORMAT_VERSION}). Upgrade cdfpca to open it."
        )
    arrays = {
        entry.filename.removesuffix(".npy"): _array(_content(archive, entry))
        for entry in entries
        if entry.filename.endswith(".npy")
    }
    table_arrays = {name.removeprefix("table."): array for name, array in arrays.items()}
    parts = _PARTS | {name: kind for name, kind in _LATER_PARTS.items() if name in index}
    project = Project(
        table=table_from_parts(index["table"], table_arrays),
        remedies=tuple(map(Remedy.from_json, index["remedies"])),
        **{name: decode(kind, index[name], arrays) for name, kind in parts.items()},
    )
    for model in filter(None, (*project.history, project.model)):
        check_model(model)
    return _with_loads_taken_out(project) if index["format_version"] == 2 else project


def _with_loads_taken_out(project: Project) -> Project:
    """A baseline of format 2 left most of the slow loads in the corrected series, so it is refit.

    It stays as it was stored if its Phase I can no longer be fitted.
    """

    def migrated(model: Model) -> Model:
        if model.baselines and has_slow_loads(model.settings):
            with suppress(InputError):
                return with_new_baselines(model, project.readings())
        return model

    history = tuple(map(migrated, project.history))
    return replace(project, model=project.model and migrated(project.model), history=history)


def _content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    with open_member(archive, entry) as member:
        return member.read(entry.file_size + 1)


def _array(content: bytes) -> np.ndarray:
    """Read a ``.npy`` without trusting the size that its header claims."""
    stream = io.BytesIO(content)
    npy.read_magic(stream)
    shape, fortran, dtype = npy.read_array_header_1_0(stream)
    if dtype.kind not in "fiM":
        raise ValueError(f"an array of {dtype}")
    flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    return np.array(
        flat.reshape(shape, order="F" if fortran else "C"), dtype.newbyteorder("="), order="C"
    )
