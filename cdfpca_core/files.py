"""Writing files so that neither a crash nor a second writer can damage them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from cdfpca_core.errors import InputError

LOCK_WAIT_SECONDS = 600


def write_atomically(path: Path, content: bytes) -> None:
    """Whenever this is interrupted, ``path`` holds its old content or the new, whole."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    with _writing(path):
        try:
            with draft.open("xb") as stream:
                if path.exists():
                    draft.chmod(path.stat().st_mode)
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Take turns with other processes that read, change and write ``path``."""
    path = path.resolve()
    lock = FileLock(path.with_name(f".{path.name}.lock"), LOCK_WAIT_SECONDS, is_singleton=True)
    with _writing(path):
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except Timeout:
        raise InputError(f"Another run is still using {path}. Try again when it ends.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Check the folder and its free space."
        ) from error
