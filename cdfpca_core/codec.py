"""Frozen dataclasses <-> JSON values and named arrays, checked against their annotations."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
from numpy.typing import NDArray


def _stored_name(entry: Field[Any]) -> str:
    """A field that has been renamed keeps its old name in files."""
    return str(entry.metadata.get("stored", entry.name))


def encode(value: Any, arrays: dict[str, np.ndarray], path: str) -> Any:
    """``value`` as JSON. Each array goes into ``arrays`` and leaves its name, from ``path``."""
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return path
    if is_dataclass(value):
        value = {_stored_name(entry): getattr(value, entry.name) for entry in fields(value)}
    if isinstance(value, Mapping):
        return {key: encode(item, arrays, f"{path}.{key}") for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item, arrays, f"{path}.{k}") for k, item in enumerate(value)]
    if isinstance(value, np.generic):
        return value.item()
    return value.isoformat() if isinstance(value, dt.date) else value


def decode(kind: Any, value: Any, arrays: Mapping[str, np.ndarray] | None = None) -> Any:
    """``value`` as the annotated type ``kind``. A misfit raises ValueError, KeyError or TypeError.

    A field with a default may be absent, so that files from before it was added still open.
    """
    origin, parameters = get_origin(kind), get_args(kind)
    if origin in (UnionType, Union):
        if value is None and NoneType in parameters:
            return None
        return decode(parameters[0], value, arrays)
    if is_dataclass(kind) and isinstance(kind, type):
        stored = [f for f in fields(kind) if _stored_name(f) in value or f.default is MISSING]
        return kind(**{f.name: decode(f.type, value[_stored_name(f)], arrays) for f in stored})
    if origin is tuple:
        return tuple(decode(parameters[0], item, arrays) for item in decode(list, value))
    if origin is dict:
        return {key: decode(parameters[1], v, arrays) for key, v in decode(dict, value).items()}
    if origin is np.ndarray or origin is NDArray:
        # From NumPy 2.5 on, NDArray[x] stays an alias. Before, it is ndarray[shape, dtype[x]].
        scalar = parameters[0] if origin is NDArray else get_args(parameters[1])[0]
        array = (arrays or {})[value]
        if not np.issubdtype(array.dtype, scalar):
            raise ValueError(f"{value} holds {array.dtype}")
        return array
    if kind is dt.date:
        return dt.date.fromisoformat(value)
    if type(value) is not kind and (kind, type(value)) != (float, int):
        raise ValueError(f"{type(value).__name__} where {kind.__name__} belongs")
    return kind(value)
