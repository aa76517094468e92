"""Readings in time order, with their units, their clock and the account of their reading."""

import shlex
from dataclasses import dataclass, field, replace

import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.record.account import Account
from cdfpca_core.record.clock import Clock
from cdfpca_core.record.names import find_name, is_unit, listing, printable
from cdfpca_core.record.options import ReadOptions
from cdfpca_core.record.units import titled

STRAYS_KEPT = 20


@dataclass(frozen=True)
class StrayText:
    """Text where a number belongs. ``time`` is its row's timestamp in microseconds."""

    file: str
    line: int
    text: str
    time: int


@dataclass(frozen=True)
class Column:
    """A column of the files, whether or not it holds numbers, and its first stray texts.

    ``file`` was put into its name, because other files give the same name to another sensor.
    """

    name: str
    unit: str | None = None
    strays: tuple[StrayText, ...] = ()
    file: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Readings from one or more files.

    ``frame`` has a sorted, naive ``datetime64[us]`` index named ``timestamp``, in which a time
    may repeat, and a float64 column for each channel with any reading. NaN is a missing value.

    ``held`` has the same form, for the values taken for sentinels and the rows with stray
    dates. They are kept because more data may show them to be true readings.
    """

    frame: pd.DataFrame = field(repr=False)
    columns: tuple[Column, ...]
    day_clock: Clock
    account: Account = field(repr=False)
    held: pd.DataFrame = field(repr=False)
    settled: ReadOptions = field(repr=False)

    @property
    def units(self) -> dict[str, str]:
        return {c.name: c.unit for c in self.columns if c.unit and c.name in self.frame}

    @property
    def clock(self) -> str:
        """A sentence that says which clock defines a day."""
        return self.day_clock.statement

    def label(self, name: str) -> str:
        """The title for an axis: the column's name with its unit, once."""
        return titled(name, self.units.get(name))

    def renamed(self, names: dict[str, str]) -> "Table":
        if all(old == new for old, new in names.items()):
            return self
        return replace(
            self,
            frame=self.frame.rename(columns=names),
            held=self.held.rename(columns=names),
            columns=tuple(replace(c, name=names.get(c.name, c.name)) for c in self.columns),
        )

    def resolve(self, name: str) -> str:
        """The column of ``frame`` that a typed name means, provided it is fit for use."""
        columns = {column.name: column for column in self.columns}
        found = find_name(name, list(columns))
        if len(found) != 1:
            problem = "More than one column is" if found else "No column of numbers is"
            raise InputError(
                f"{problem} called '{printable(name)}'. "
                f"Choose from {listing(found or self.frame.columns)}."
            )
        column = columns[found[0]]
        if column.strays:
            stray = column.strays[0]
            if column.name not in self.frame and _has_unit(stray.text):
                raise InputError(
                    f"{stray.file}, line {stray.line}: column '{column.name}' holds "
                    f"'{stray.text}', and other rows are in another unit. Export it in one unit."
                )
            raise InputError(
                f"{stray.file}, line {stray.line}: column '{column.name}' holds '{stray.text}', "
                f"which is not a number. Correct it, or treat it as missing with "
                f"--missing={shlex.quote(stray.text)} (or all text with --text-as-missing)."
            )
        if column.name not in self.frame:
            raise InputError(
                f"Column '{column.name}' holds no readings. "
                f"Choose from {listing(self.frame.columns)}."
            )
        return column.name

    def settled_options(self) -> ReadOptions:
        """Options for later files of the same record.

        They keep the clock, the missing marks and the kept sentinels. The date order, the decimal
        mark and the like apply only to a file that cannot be read without them.
        """
        return self.settled


def _has_unit(text: str) -> bool:
    suffix = text.lstrip("+-0123456789., ")
    return suffix != text and is_unit(suffix)
