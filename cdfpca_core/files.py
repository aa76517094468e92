"""Writing files so that neither a crash nor a second writer can damage them."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cdfpca_core.errors import InputError

LOCK_WAIT_SECONDS = 600
_POLL_SECONDS = 0.05
_REPLACE_RETRIES = 10
_thread = threading.local()


def write_atomically(path: Path, content: bytes) -> None:
    """Whenever this is interrupted, ``path`` holds its old content or the new, whole."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    with _writing(path):
        try:
            with draft.open("xb") as stream:
                if path.is_file():
                    draft.chmod(path.stat().st_mode)
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            _replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def discard_drafts(folder: Path) -> None:
    """Delete what killed runs have left. The caller holds the lock of the folder's project."""
    for draft in folder.glob(f".*.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            draft.unlink()


def _replace(draft: Path, path: Path) -> None:
    # Windows refuses while anyone reads the file, which a virus scanner does for a moment.
    for _ in range(_REPLACE_RETRIES if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            return os.replace(draft, path)
        time.sleep(_POLL_SECONDS)
    return os.replace(draft, path)


@contextmanager
def locked(path: Path, wait_seconds: float | None = None) -> Iterator[None]:
    """Take turns with other processes and threads that read, change and write ``path``."""
    path = path.resolve()
    wait = LOCK_WAIT_SECONDS if wait_seconds is None else wait_seconds
    held: set[Path] = vars(_thread).setdefault("held", set())
    with ExitStack() as stack:
        if path not in held:
            with _writing(path):
                stack.enter_context(_lock(path.with_name(f".{path.name}.lock"), wait))
            held.add(path)
            stack.callback(held.remove, path)
        yield


if sys.platform == "win32":
    from filelock import FileLock as _lock
else:
    import fcntl

    @contextmanager
    def _lock(file: Path, wait_seconds: float) -> Iterator[None]:
        deadline = time.monotonic() + wait_seconds
        while True:
            with ExitStack() as stack, suppress(BlockingIOError, FileNotFoundError):
                descriptor = _open_lock(file)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.path.samestat(os.fstat(descriptor), file.stat()):
                    taken = stack.pop_all()
                    break
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(_POLL_SECONDS)
        with taken:
            yield

    def _open_lock(file: Path) -> int:
        """Whoever may write the folder may take its locks, whichever user made them."""
        writing = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
        try:
            descriptor = os.open(file, writing)
        except PermissionError:
            with suppress(PermissionError, FileNotFoundError):
                return os.open(file, os.O_RDONLY | os.O_NOFOLLOW)
            # No lock made here is unreadable, so none of our runs can be holding this one.
            file.unlink(missing_ok=True)
            descriptor = os.open(file, writing)
        with suppress(OSError):
            if os.fstat(descriptor).st_nlink == 1 and not os.fstat(descriptor).st_size:
                os.fchmod(descriptor, 0o666)
        return descriptor


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except TimeoutError:
        raise InputError(f"Another run is still using {path}. Try again when it ends.") from None
    except OSError as error:
        remedy = "Check the folder and its free space."
        if isinstance(error, PermissionError):
            remedy = "Close it in other programs, such as Excel, and check the folder's rights."
        raise InputError(f"{path} cannot be written: {error.strerror}. {remedy}") from error
