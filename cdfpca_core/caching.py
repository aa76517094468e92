"""A bounded cache of pipeline stages, keyed by the content of their inputs."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ParamSpec, TypeVar
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


class StageCache:
    """``cache(stage, *arguments)`` runs a pure stage, or returns what it gave before.

    Keys are hashes of the arguments, so callers that share a cache get a stored result only by
    holding the very data that produces it. The least recently used results go once arrays of
    more than ``max_bytes`` are held; with the default of 0 nothing is stored or hashed.
    """

    def __init__(self, max_bytes: int = 0) -> None:
        self._max_bytes = max_bytes
        self._held_bytes = 0
        self._entries: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
        self._running: WeakValueDictionary[bytes, threading.Lock] = WeakValueDictionary()
        self._lock = threading.Lock()

    def __call__(
        self, stage: Callable[Arguments, Outcome], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Outcome:
        if not self._max_bytes:
            return stage(*args, **kwargs)
        key = fingerprint((stage.__module__, stage.__qualname__, args, kwargs))
        with self._lock:
            turn = self._running.setdefault(key, threading.Lock())
        # Whoever asks for a stage that is running waits for it, instead of running it again.
        with turn:
            with self._lock:
                if key in self._entries:
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
            outcome = stage(*args, **kwargs)
            self._store(key, outcome)
        return outcome

    def _store(self, key: bytes, outcome: Any) -> None:
        if is_dataclass(outcome):
            vars(outcome).setdefault("_fingerprint", key)
        size = 10_000 + _size(outcome)
        with self._lock:
            self._entries[key] = (outcome, size)
            self._held_bytes += size
            while self._held_bytes > self._max_bytes:
                self._held_bytes -= self._entries.popitem(last=False)[1][1]


NO_CACHE = StageCache()
# The dashboard's, for all its sessions.
SHARED_CACHE = StageCache(max_bytes=300_000_000)


def fingerprint(value: Any) -> bytes:
    """A hash of arrays, frames, plain values and frozen dataclasses of them.

    A dataclass remembers its hash, so a large table is read once.
    """
    remembers = is_dataclass(value)
    if remembers and "_fingerprint" in vars(value):
        return vars(value)["_fingerprint"]
    digest = hashlib.sha256(type(value).__name__.encode())
    if isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
    elif isinstance(value, np.ndarray):
        digest.update(repr(value.tolist()).encode())
    elif (parts := _parts(value)) is not None:
        for part in parts:
            digest.update(fingerprint(part))
    else:
        digest.update(repr(value).encode())
    if remembers:
        vars(value)["_fingerprint"] = digest.digest()
    return digest.digest()


def _parts(value: Any) -> Iterator[Any] | None:
    if is_dataclass(value):
        return (getattr(value, entry.name) for entry in fields(value))
    if isinstance(value, pd.DataFrame):
        return iter([value.index.to_numpy(), *((n, c.to_numpy()) for n, c in value.items())])
    if isinstance(value, Mapping):
        return iter(value.items())
    return iter(value) if isinstance(value, tuple | list) else None


def _size(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, bytes | str):
        return len(value)
    return sum(map(_size, _parts(value) or ()))
