"""Every guess of the reader as an option, with its flag, help text and choices."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from cdfpca_core.errors import InputError
from cdfpca_core.record.clock import parse_zone

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
DECIMALS = {"point": "decimal point: 1,234.5", "comma": "decimal comma: 1.234,5"}
DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
TIME_NUMBERS = {
    "unix": "Unix seconds",
    "unix-ms": "Unix milliseconds",
    "unix-us": "Unix microseconds",
    "unix-ns": "Unix nanoseconds",
    "labview": "LabVIEW seconds since 1904",
    "excel": "Excel serial days",
    "matlab": "MATLAB datenums",
    "mjd": "Modified Julian days",
    "julian": "Julian days",
    "decimal-year": "decimal years",
}
ELAPSED_UNITS = {
    unit: f"{unit} since the start"
    for unit in ("seconds", "milliseconds", "minutes", "hours", "days", "years")
}
_SPELLINGS = {
    "delimiter": {mark: name for name, mark in DELIMITERS.items()} | {"\\t": "tab"},
    "decimal": {".": "point", ",": "comma"},
}

Kind = Literal["text", "choice", "integer", "texts", "numbers", "switch"]


@dataclass(frozen=True)
class OptionSpec:
    """What a command line or a form needs in order to offer one field of `ReadOptions`."""

    name: str
    flag: str
    label: str
    kind: Kind
    metavar: str
    help: str
    choices: Mapping[str, str]


def _offer(
    flag: str, label: str, kind: Kind, help: str, choices: Mapping[str, str] | None = None
) -> dict[str, Any]:
    flag, _, metavar = flag.partition(" ")
    return {
        "flag": flag,
        "label": label,
        "kind": kind,
        "metavar": metavar,
        "help": help,
        "choices": choices or {},
    }


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read files. ``None`` or empty leaves the matter to the reader.

    ``established`` is no control. It holds (option, value) pairs from earlier files, which
    are used only where a file does not settle the matter itself.
    """

    time: str | None = field(
        default=None,
        metadata=_offer(
            "--time COL",
            "Time column",
            "text",
            "The column that holds the time. Join several, such as date and hour, with +.",
        ),
    )
    date_order: str | None = field(
        default=None,
        metadata=_offer(
            "--date-order",
            "Date order",
            "choice",
            "How to read a date such as 03/04/24.",
            DATE_ORDERS,
        ),
    )
    time_format: str | None = field(
        default=None,
        metadata=_offer(
            "--time-format FORMAT",
            "Time format",
            "text",
            f"One of {', '.join([*TIME_NUMBERS, *ELAPSED_UNITS])}, or a pattern such as "
            "%d.%m.%Y %H:%M.",
        ),
    )
    start_time: str | None = field(
        default=None,
        metadata=_offer(
            "--start-time TIME",
            "Start time",
            "text",
            "The date and time from which a column of elapsed time counts, or at which times of "
            "day without a date begin, such as 2024-01-31 15:00.",
        ),
    )
    clock: str | None = field(
        default=None,
        metadata=_offer(
            "--clock ZONE",
            "Clock that defines a day",
            "text",
            "A time zone such as Europe/Brussels, UTC or UTC+01:00. Days run from midnight to "
            "midnight on it. By default the file's own clock is kept.",
        ),
    )
    file_zone: str | None = field(
        default=None,
        metadata=_offer(
            "--file-zone ZONE",
            "Time zone of the file",
            "text",
            "The zone of times that are written without an offset. Needed only to move them "
            "to another clock.",
        ),
    )
    encoding: str | None = field(
        default=None,
        metadata=_offer(
            "--encoding NAME", "Encoding", "text", "The encoding of text, such as utf-8 or cp1250."
        ),
    )
    delimiter: str | None = field(
        default=None,
        metadata=_offer(
            "--delimiter",
            "Delimiter",
            "choice",
            "What stands between the columns of a text file.",
            {name: name for name in DELIMITERS},
        ),
    )
    decimal: str | None = field(
        default=None,
        metadata=_offer(
            "--decimal", "Decimal mark", "choice", "The mark before the decimals.", DECIMALS
        ),
    )
    header_line: int | None = field(
        default=None,
        metadata=_offer(
            "--header-line N",
            "Header line",
            "integer",
            "The line that holds the column names, counted from 1, or 0 if there is none.",
        ),
    )
    sheet: str | None = field(
        default=None,
        metadata=_offer("--sheet NAME", "Sheet", "text", "A workbook's sheet, by name or number."),
    )
    missing: tuple[str, ...] = field(
        default=(),
        metadata=_offer(
            "--missing MARK",
            "More missing marks",
            "texts",
            "A further word or number that stands for a missing value.",
        ),
    )
    text_as_missing: bool = field(
        default=False,
        metadata=_offer(
            "--text-as-missing",
            "Treat all text as missing",
            "switch",
            "Treat any text in a column of numbers as a missing value.",
        ),
    )
    keep_sentinels: tuple[float, ...] = field(
        default=(),
        metadata=_offer(
            "--keep-sentinel NUMBER",
            "Sentinels to keep",
            "numbers",
            "A number such as -9999 or 7999 that is a true reading, not a logger's error code.",
        ),
    )
    channel_column: str | None = field(
        default=None,
        metadata=_offer(
            "--channel-column COL",
            "Channel column",
            "text",
            "In a long table, the column that names each row's channel. Join several with +. "
            "With 'none' the table is read as it stands.",
        ),
    )
    value_column: str | None = field(
        default=None,
        metadata=_offer(
            "--value-column COL",
            "Value column",
            "text",
            "In a long table, the column that holds the readings.",
        ),
    )
    established: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for spec in OPTION_SPECS:
            object.__setattr__(self, spec.name, _checked(spec, getattr(self, spec.name)))
        for zone in (self.clock, self.file_zone):
            if zone:
                parse_zone(zone)
        if (
            self.time_format
            and self.time_format not in TIME_NUMBERS | ELAPSED_UNITS
            and "%" not in self.time_format
        ):
            raise InputError(
                f"--time-format cannot be {self.time_format!r}. {_SPECS['time_format'].help}"
            )
        pairs = sorted(dict(self.established).items())
        established = tuple((name, _checked(_SPECS[name], value)) for name, value in pairs)
        object.__setattr__(self, "established", established)

    def to_json(self) -> dict[str, Any]:
        """The options that differ from their defaults, as plain JSON values."""
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        plain = {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}
        return plain | ({"established": dict(self.established)} if self.established else {})

    def flags(self) -> str:
        """The same choices for the command line."""
        words = []
        for spec in OPTION_SPECS:
            value = getattr(self, spec.name)
            if isinstance(value, tuple):
                texts = (f"{item:.15g}" if spec.kind == "numbers" else item for item in value)
                words += [f"{spec.flag}={shlex.quote(text)}" for text in texts]
            elif value is True:
                words.append(spec.flag)
            elif value is not None and value is not False:
                joint = "=" if str(value).startswith("-") else " "
                words.append(f"{spec.flag}{joint}{shlex.quote(str(value))}")
        return " ".join(words)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "ReadOptions":
        try:
            return cls(**data)
        except InputError:
            raise
        except (TypeError, ValueError, KeyError) as error:
            raise InputError(f"The stored reading options are not valid ({error}).") from error


OPTION_SPECS = tuple(OptionSpec(f.name, **f.metadata) for f in fields(ReadOptions) if f.metadata)
_SPECS = {spec.name: spec for spec in OPTION_SPECS}


def _checked(spec: OptionSpec, value: Any) -> Any:
    """``value`` in the one form that the reader expects."""
    if spec.kind in ("texts", "numbers"):
        items = [value] if isinstance(value, str | int | float) else value or ()
        try:
            return tuple(dict.fromkeys(map(str if spec.kind == "texts" else float, items)))
        except (TypeError, ValueError):
            pass
    elif spec.kind == "switch":
        if isinstance(value, bool):
            return value
    elif value is None or value == "":
        return None
    elif spec.kind == "integer":
        if str(value).isdecimal():
            return int(value)
    elif isinstance(value, str):
        value = _SPELLINGS.get(spec.name, {}).get(value, value)
        if not spec.choices or value in spec.choices:
            return value
    allowed = f"Choose from {', '.join(spec.choices)}." if spec.choices else spec.help
    raise InputError(f"{spec.flag} cannot be {value!r}. {allowed}")
