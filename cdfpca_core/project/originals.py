"""The uploaded files of saved work, kept beside it so that they can be read in another way.

They lie in a zip archive whose name begins with that of the work, and are deleted with it.
"""

import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

from cdfpca_core.errors import InputError
from cdfpca_core.files import write_atomically
from cdfpca_core.reading import Source
from cdfpca_core.record.options import ReadOptions

# They double what a project takes on the disk, and the time that saving it takes.
MOST_BYTES = 200_000_000
_INDEX = "index.json"


def keep_originals(work: Path, sources: tuple[Source, ...], options: ReadOptions) -> None:
    """Files that are too large, or cannot be written, are not kept: the work needs none of them."""
    if sum(len(source.data) for source in sources) > MOST_BYTES:
        return
    index = {"names": [source.name for source in sources], "options": options.to_json()}
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(_INDEX, json.dumps(index))
        for number, source in enumerate(sources):
            archive.writestr(str(number), source.data)
    with suppress(InputError):
        write_atomically(_path(work), content.getvalue())


def load_originals(work: Path) -> tuple[tuple[Source, ...], ReadOptions] | None:
    """The files and how they were read, or None if they are absent or damaged."""
    try:
        with zipfile.ZipFile(_path(work)) as archive:
            index = json.loads(archive.read(_INDEX))
            names = enumerate(index["names"])
            sources = tuple(Source(name, archive.read(str(number))) for number, name in names)
            return sources, ReadOptions.from_json(index["options"])
    except (OSError, zipfile.BadZipFile, KeyError, ValueError):
        return None


def _path(work: Path) -> Path:
    return work.with_name(f".{work.name}.originals")
