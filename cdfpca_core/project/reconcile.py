"""Two writers' changes to one project, merged: ``mine`` and ``theirs`` both began as ``base``.

What only one side changed is taken from that side. Where both changed one setting, ``mine``, the
later, wins. Where both wrote one note, both texts are kept.
"""

import datetime as dt
from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields, replace
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cdfpca_core.errors import InputError
from cdfpca_core.explain.notes import Note
from cdfpca_core.explain.thresholds import Threshold, check_thresholds
from cdfpca_core.pipeline.fitting import Model
from cdfpca_core.project.revisions import values_at, without_cells
from cdfpca_core.project.work import Project
from cdfpca_core.record.merging import merge_tables
from cdfpca_core.record.table import Table
from cdfpca_core.settings import SPECS, Settings

Item = TypeVar("Item")


def reconcile(base: Project, mine: Project, theirs: Project) -> Project:
    """One project with the changes of both. ``mine`` must have been derived from ``base``."""
    if mine is base:
        return theirs
    sides = base, mine, theirs
    parts = {name: rule(*map(attrgetter(name), sides)) for name, rule in RULES.items()}
    merged = replace(_with_both_readings(*sides), **parts)
    if _eras(base) != _eras(mine) or _eras(base) != _eras(theirs):
        merged = _with_phase_one_of(mine if _eras(base) != _eras(mine) else theirs, merged)
    return replace(merged, model=_model(*sides, merged))


def _either(base: Item, mine: Item, theirs: Item) -> Item:
    return theirs if mine == base else mine


def _entries(
    base: Sequence[Item],
    mine: Sequence[Item],
    theirs: Sequence[Item],
    key: Callable[[Item], Hashable] = lambda item: item,
    rule: Callable[[Any, Any, Any], Any] = _either,
) -> tuple[Item, ...]:
    """Lists merged entry by entry. ``rule`` gets the three with one ``key``, None where absent."""
    if mine == base or theirs == base:
        return tuple(_either(base, mine, theirs))
    old, own, other = ({key(item): item for item in side} for side in (base, mine, theirs))
    merged = (rule(old.get(k), own.get(k), other.get(k)) for k in other | own)
    return tuple(item for item in merged if item is not None)


def _notes(base: Sequence[Note], mine: Sequence[Note], theirs: Sequence[Note]) -> tuple[Note, ...]:
    notes = _entries(base, mine, theirs, attrgetter("slot"), _note)
    return tuple(sorted(notes, key=attrgetter("start")))


def _note(base: Note | None, mine: Note | None, theirs: Note | None) -> Note | None:
    if base in (mine, theirs):
        return _either(base, mine, theirs)
    if mine is None or theirs is None:  # Writing outweighs deleting.
        return mine or theirs
    base = base or replace(mine, status="open", text="")
    if base.text in (mine.text, theirs.text):
        text = _either(base.text, mine.text, theirs.text)
    else:
        written = theirs.text.splitlines()
        text = "\n".join([*written, *(ln for ln in mine.text.splitlines() if ln not in written)])
    judged = theirs if (mine.status, mine.severity) == (base.status, base.severity) else mine
    return replace(judged, text=text)


def _settings(
    base: Settings | None, mine: Settings | None, theirs: Settings | None
) -> Settings | None:
    if base is None or mine is None or theirs is None or base in (mine, theirs):
        return _either(base, mine, theirs)
    values = {}
    for name in (entry.name for entry in fields(Settings)):
        rule: Callable[..., Any] = _entries if SPECS[name].many else _either
        values[name] = rule(*(getattr(side, name) for side in (base, mine, theirs)))
    try:
        return Settings(**values)
    except InputError:  # Each is sound, but not the mixture. Events clash with nothing.
        return replace(mine, events=values["events"])


def _thresholds(
    base: Sequence[Threshold], mine: Sequence[Threshold], theirs: Sequence[Threshold]
) -> tuple[Threshold, ...]:
    """Where the two sides' levels of a response contradict each other, mine are taken."""
    merged = _entries(base, mine, theirs, attrgetter("slot"))
    for name in {level.response for level in merged}:
        try:
            check_thresholds([level for level in merged if level.response == name])
        except InputError:
            others = (level for level in merged if level.response != name)
            merged = (*others, *(level for level in mine if level.response == name))
    return merged


# The other fields of a project depend on each other, and are merged by `reconcile` itself.
RULES: dict[str, Callable[..., Any]] = {
    "settings": _settings,
    "notes": _notes,
    "remedies": _entries,
    "thresholds": _thresholds,
    "aliases": lambda *sides: _entries(*sides, key=itemgetter(0)),  # type: ignore[misc]
    "files_read": _entries,
    "reported_day": _either,
    "withdrawn": lambda *sides: _entries(*sides, key=attrgetter("number", "stretches")),  # type: ignore[misc]
    "simulated": _either,
}


def _eras(project: Project) -> list[tuple[dt.date | None, dt.date]]:
    return [(model.settings.phase1_start, model.settings.phase1_end) for model in project.history]


def _with_phase_one_of(side: Project, merged: Project) -> Project:
    """A new Phase I, or its undoing, only makes sense with its own dates."""
    own = side.chosen_settings()
    dates: dict[str, Any] = {"phase1_start": own.phase1_start, "phase1_end": own.phase1_end}
    return replace(merged, history=side.history, settings=replace(merged.settings or own, **dates))


def _model(base: Project, mine: Project, theirs: Project, merged: Project) -> Model | None:
    """The newer fit, if it saw the merged remedies. `Project.fitted` adapts it to the settings."""
    refitted = not (base.model and mine.model and base.model.responses is mine.model.responses)
    for side in (mine, theirs) if refitted else (theirs, mine):
        if side.remedies == merged.remedies and _eras(side) == _eras(merged):
            return side.model
    return None


def _with_both_readings(base: Project, mine: Project, theirs: Project) -> Project:
    """``theirs``, with what ``mine`` did to the readings as a revision that can be undone."""
    if mine.table is base.table:
        return theirs
    if _same_readings(base, theirs):
        return replace(theirs, table=mine.table, revisions=mine.revisions)
    # Theirs are added to mine, and not the reverse, in case mine were read anew on another clock.
    kept = _without_removed(base.table, mine.table, theirs.table)
    merged = theirs.revised(merge_tables(kept, _brought(base.table, theirs.table)))
    files = tuple(name for r in mine.revisions if r not in base.revisions for name in r.files)
    if files and merged.revisions is not theirs.revisions:
        *earlier, own = merged.revisions
        merged = replace(merged, revisions=(*earlier, replace(own, files=files)))
    return merged


def _same_readings(one: Project, other: Project) -> bool:
    a, b = one.table, other.table
    mark = attrgetter("number", "stretches")
    return (
        list(map(mark, one.revisions)) == list(map(mark, other.revisions))
        and (a.columns, a.account, a.day_clock) == (b.columns, b.account, b.day_clock)
        and a.frame.equals(b.frame)
    )


def _without_removed(base: Table, mine: Table, theirs: Table) -> Table:
    """``mine`` without the readings of ``base`` that ``theirs`` took out."""
    frame = mine.frame
    unchanged = frame.to_numpy() == values_at(frame, base.frame)
    gone = unchanged & np.isnan(values_at(frame, theirs.frame))
    return replace(mine, frame=without_cells(frame, gone))


def _brought(base: Table, theirs: Table) -> Table:
    """The readings that ``theirs`` added or replaced."""

    def new(frame: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
        return (
            frame.where(frame.to_numpy(dtype=float) != values_at(frame, old))
            .dropna(how="all")
            .dropna(axis=1, how="all")
        )

    frame, held = new(theirs.frame, base.frame), new(theirs.held, base.held)
    return replace(
        theirs,
        frame=frame,
        held=held,
        columns=tuple(c for c in theirs.columns if c.name in frame or c.name in held),
        account=replace(theirs.account, earlier_files=0),
    )
