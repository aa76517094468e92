"""numba's cache of compiled kernels, such that no state of its folder can stop or spoil a run.

A full disk, a damaged file or a race between two processes costs a compilation and nothing else.
"""

import hashlib
import re
import sys
from contextlib import suppress
from inspect import ismodule
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = _source_stamp(function.__module__)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler, but compiled code needs only the runtime.
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # a damaged file can raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def _source_stamp(module: str) -> bytes:
    """A hash of the module's source, and of the project's modules that it imports from.

    Their constants and kernels are compiled into its own, but numba watches the one file only.
    """
    package, modules, digest = module.partition(".")[0], [module], hashlib.sha256()
    for name in modules:
        source = Path(sys.modules[name].__file__ or "").read_text(encoding="utf-8")
        digest.update(source.encode())
        if "\n@kernel" in source:
            found = re.findall(rf"^from ({package}\.[\w.]+) import", source, re.MULTILINE)
            found += [v.__name__ for v in vars(sys.modules[name]).values() if ismodule(v)]
            modules += sorted({m for m in found if m.startswith(f"{package}.")} - set(modules))
    return digest.digest()


class _CheckedFiles(IndexDataCacheFile):
    """Each data file says what it was compiled for, and ends in a checksum.

    numba writes its index first. If the data's write then fails, or another process takes the same
    file number, the index points to the wrong code.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._label(key), data))

    def load(self, key: Any) -> Any:
        label, data = super().load(key) or (None, None)
        return data if label == self._label(key) else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key

    def _dump(self, content: Any) -> bytes:
        dumped = super()._dump(content)
        return dumped + hashlib.sha256(dumped).digest()

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        intact = hashlib.sha256(stored[:-_CHECKSUM_BYTES]).digest() == stored[-_CHECKSUM_BYTES:]
        return super()._load_data(name) if intact else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # the next save replaces it
            return {}
