"""A table as plain JSON and numeric arrays, for the project file.

Format 1. The arrays, in which times are microseconds since 1970 on the table's wall clock:

- ``time`` (int64, n) and ``values`` (float64, n × the names in ``frame``)
- ``held_time`` and ``held_values``: the same for the names in ``held``

The JSON object:

- ``format``: 1
- ``frame``, ``held``: column names, in the order of the arrays' columns
- ``columns``: for every column of the files its ``name``, ``unit`` or null, and ``strays``
  (each with ``file``, ``line``, ``text`` and ``time``)
- ``clock``: ``zone`` or null, and ``runs`` of [first UTC time, last UTC time, offset], all in
  microseconds
- ``options``: `ReadOptions.to_json` of the settled options
- ``account``: ``files``, ``notes`` and ``earlier_files``, with the fields of `Account`
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from cdfpca_core.codec import decode
from cdfpca_core.errors import InputError
from cdfpca_core.record import limits
from cdfpca_core.record.account import Account
from cdfpca_core.record.clock import DAY, EARLIEST, LATEST, Clock, parse_zone, stamps
from cdfpca_core.record.combining import make_frame
from cdfpca_core.record.merging import finished
from cdfpca_core.record.names import printable
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.table import Column, Table

_FORMAT = 1


def table_to_parts(table: Table) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The table as a JSON object and named arrays. The module's docstring gives the format."""
    description = {
        "format": _FORMAT,
        "frame": list(table.frame.columns),
        "held": list(table.held.columns),
        "columns": [
            {key: value for key, value in asdict(column).items() if value or key != "file"}
            for column in table.columns
        ],
        "clock": asdict(table.day_clock),
        "options": table.settled.to_json(),
        "account": asdict(table.account),
    }
    arrays = {
        "time": stamps(table.frame),
        "values": table.frame.to_numpy(dtype=np.float64),
        "held_time": stamps(table.held),
        "held_values": table.held.to_numpy(dtype=np.float64),
    }
    return json.loads(json.dumps(description)), arrays


def table_from_parts(description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Table:
    """The reverse of `table_to_parts`. Anything that it cannot have written is refused."""
    try:
        if description["format"] != _FORMAT:
            raise InputError(
                f"The stored readings are in format {str(description['format'])[:20]}, and this "
                f"version reads format {_FORMAT}. Update cdfpca."
            )
        columns = decode(tuple[Column, ...], description["columns"])
        names = {column.name for column in columns}
        _require(len(names) == len(columns), "a column is described twice")
        _require(all(printable(n, len(n)) == n for n in names), "control characters in a name")
        frame = _frame(description["frame"], arrays["time"], arrays["values"], names)
        held = _frame(description["held"], arrays["held_time"], arrays["held_values"], names)
        account = decode(Account, description["account"])
        options = ReadOptions.from_json(description["options"])
        return finished(Table(frame, columns, _clock(description["clock"]), account, held, options))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The stored readings are damaged ({type(error).__name__}: {error}). "
            "Restore a backup, or read the files again."
        ) from error


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _frame(listed: Any, times: np.ndarray, values: np.ndarray, known: set[str]) -> pd.DataFrame:
    names = decode(tuple[str, ...], listed)
    times, values = np.asarray(times), np.asarray(values)
    _require(len(known.intersection(names)) == len(names), "unknown or repeated column names")
    _require(times.dtype.kind == "i" and times.ndim == 1, "times are not a list of integers")
    _require(values.dtype.kind == "f", "values are not floating-point numbers")
    _require(values.shape == (len(times), len(names)), "values do not match times and names")
    limits.check_shape(*values.shape)
    _require(np.all((times > EARLIEST - DAY) & (times < LATEST + DAY)), "impossible times")
    _require(np.all(times[1:] >= times[:-1]), "times are not in order")
    _require(not np.isinf(values).any(), "infinite values")
    columns = {name: values[:, k].astype(np.float64) for k, name in enumerate(names)}
    return make_frame(times.astype(np.int64), columns)


def _clock(data: Any) -> Clock:
    clock = decode(Clock, data)
    if clock.zone is not None:
        parse_zone(clock.zone)
    previous = EARLIEST - DAY
    for first, last, offset in clock.runs:
        _require(previous <= first <= last < LATEST + DAY and abs(offset) < DAY, "impossible clock")
        previous = last
    return clock
