"""Data, settings, notes and fitted models, kept together."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.errors import InputError
from cdfpca_core.explain.notes import IncidentStatus, Note, incident_statuses
from cdfpca_core.explain.result import Result
from cdfpca_core.explain.thresholds import Threshold, check_thresholds
from cdfpca_core.explain.verdict import Verdict, verdict
from cdfpca_core.pipeline.fitting import Model, fit_model, retune, with_new_baselines
from cdfpca_core.project.revisions import (
    Revision,
    followed_by,
    reverted,
    revision_between,
    without_period,
)
from cdfpca_core.quality.remedies import Remedy, apply_remedies
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Period, Settings


@dataclass(frozen=True)
class Project:
    """``table`` is the data as read; ``remedies`` are applied to it on the way to the model.

    ``model`` stays frozen while data is added. ``history`` holds the models from before repairs,
    oldest first. ``settings`` and ``model`` are None until columns are chosen and fitted.

    ``revisions`` are the changes that led to ``table``, and ``files_read`` marks the files that
    ``cdfpca watch`` has put into it; the three belong together. ``aliases`` pair a column's name
    in later files with its name here. ``reported_day`` is an unfinished day whose alarm
    ``cdfpca monitor`` has reported. ``withdrawn`` holds the readings that undoing took out.
    """

    table: Table
    settings: Settings | None = None
    model: Model | None = None
    remedies: tuple[Remedy, ...] = ()
    notes: tuple[Note, ...] = ()
    history: tuple[Model, ...] = ()
    simulated: bool = False
    revisions: tuple[Revision, ...] = ()
    files_read: tuple[str, ...] = ()
    aliases: tuple[tuple[str, str], ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    reported_day: dt.date | None = None
    withdrawn: tuple[Revision, ...] = ()

    def readings(self, cache: StageCache = NO_CACHE) -> Table:
        return cache(apply_remedies, self.table, self.remedies) if self.remedies else self.table

    def chosen_settings(self) -> Settings:
        if self.settings is None:
            raise InputError("No response is chosen yet. Choose the column to monitor first.")
        return self.settings

    def charts_like(self, other: "Project") -> bool:
        """Whether the two give the same result, whatever their notes and levels."""
        parts = ("table", "settings", "model", "remedies", "history")
        return all(getattr(self, part) is getattr(other, part) for part in parts)

    def fitted(self, cache: StageCache = NO_CACHE) -> "Project":
        """With a model that matches the settings. It is refitted only if they call for it."""
        settings, model = self.chosen_settings(), self.model
        if model is not None and model.settings == settings:
            return self
        if self.history:
            _check_succession(self.history[-1], settings)
        if model is not None and model.settings.up_to("fit") == settings.up_to("fit"):
            model = retune(model, settings, cache)
        else:
            model = fit_model(self.readings(cache), settings, cache)
        return replace(self, settings=model.settings, model=model)

    def with_baselines(self) -> "Project":
        """Models of format 1 get their baselines from Phase I once, instead of at every result."""

        def completed(model: Model) -> Model:
            return model if model.baselines else with_new_baselines(model, self.readings())

        if all(model.baselines for model in (*self.history, self.model) if model):
            return self
        history = tuple(map(completed, self.history))
        return replace(self, model=self.model and completed(self.model), history=history)

    def result(self, cache: StageCache = NO_CACHE) -> Result:
        model = self.fitted(cache).model
        assert model is not None
        return Result([*self.history, model], self.readings(cache), cache)

    def revised(self, table: Table) -> "Project":
        """With ``table`` for its readings, and a revision if they differ."""
        number = self.revisions[-1].number + 1 if self.revisions else 1
        revision = revision_between(self.table.frame, table.frame, number)
        revisions = followed_by(self.revisions, revision) if revision else self.revisions
        return replace(self, table=table, revisions=revisions)

    def undone(self) -> "Project":
        """With the readings as they were before the last revision."""
        if not self.revisions:
            raise InputError("There is nothing to undo: no readings were added or taken out.")
        table = self._still_whole(reverted(self.table, self.revisions[-1]))
        undoing = revision_between(self.table.frame, table.frame, len(self.withdrawn))
        withdrawn = (*self.withdrawn, undoing) if undoing and undoing.displaced else self.withdrawn
        return replace(self, table=table, revisions=self.revisions[:-1], withdrawn=withdrawn)

    @property
    def additions(self) -> list[Revision]:
        """The revisions that added files and have not been taken out, oldest first."""
        gone = {number for revision in self.revisions for number in revision.reverses}
        return [r for r in self.revisions if r.files and r.number not in gone]

    def without_addition(self, number: int) -> "Project":
        """Take out what an addition brought and put back what it replaced. Later ones stand."""
        chosen = next((r for r in self.additions if r.number == number), None)
        if chosen is None:
            raise InputError(f"No addition has the number {number}, or it is already taken out.")
        standing = [r for r in self.revisions if not (r.files or r.reverses)] + self.additions
        later = [revision for revision in standing if revision.number > number]
        project = self._reduced(reverted(self.table, chosen, later), "of that addition are left")
        *earlier, removal = project.revisions
        return replace(project, revisions=(*earlier, replace(removal, reverses=(number,))))

    def without_period(self, period: Period, columns: Sequence[str] = ()) -> "Project":
        """Take out these days' readings of ``columns``, by default of all."""
        names = [name if name in self.table.frame else self.table.resolve(name) for name in columns]
        start, end = np.datetime64(period.start), np.datetime64(period.end)
        table = without_period(self.table, start, end + np.timedelta64(1, "D"), names)
        return self._reduced(table, f"lie between {period.start} and {period.end}")

    def _reduced(self, table: Table, which: str) -> "Project":
        project = self.with_baselines().revised(self._still_whole(table))
        if project.revisions is self.revisions:
            raise InputError(f"No readings {which}, so nothing was taken out.")
        return project

    def _still_whole(self, table: Table) -> Table:
        used = (*self.settings.responses, *self.settings.inputs) if self.settings else ()
        lost = [name for name in used if name in self.table.frame and name not in table.frame]
        if lost or table.frame.empty:
            what = f"of '{lost[0]}', which the analysis uses" if lost else "at all"
            raise InputError(f"That would leave no reading {what}. Take out less.")
        return table

    def with_alias(self, new: str, old: str) -> "Project":
        """Read the column ``new`` of later files as this project's ``old``."""
        aliases = dict(self.aliases) | {new: self.table.resolve(old)}
        return replace(self, aliases=tuple(aliases.items()))

    def with_thresholds(self, thresholds: Iterable[Threshold]) -> "Project":
        """With these warning and action levels. Of two in one slot, the later counts."""
        chosen = tuple({threshold.slot: threshold for threshold in thresholds}.values())
        check_thresholds(chosen)
        return replace(self, thresholds=chosen)

    def with_new_phase_one(self, start: dt.date, end: dt.date) -> "Project":
        """Train afresh after a repair. The present model keeps charting the days before."""
        fitted = self.fitted()
        assert fitted.model is not None
        settings = replace(fitted.model.settings, phase1_start=start, phase1_end=end)
        return replace(self, settings=settings, model=None, history=(*self.history, fitted.model))

    def without_new_phase_one(self) -> "Project":
        """Return to the model from before the last repair, keeping the events named since."""
        model = self.history[-1]
        settings = replace(model.settings, events=(self.settings or model.settings).events)
        return replace(self, settings=settings, model=model, history=self.history[:-1])

    def statuses(self, result: Result) -> dict[str, IncidentStatus]:
        """Each incident's status and notes, by its key."""
        return incident_statuses(result, self.notes)

    def verdict(self, result: Result) -> Verdict:
        return verdict(result, self.notes, self.thresholds)

    def notes_between(self, start: dt.date, end: dt.date) -> list[Note]:
        return [note for note in self.notes if note.touches(start, end)]

    def status_between(self, start: dt.date, end: dt.date) -> str:
        return "; ".join(dict.fromkeys(n.status for n in self.notes_between(start, end))) or "open"

    def with_note(self, note: Note | None, *, replacing: Note | None = None) -> "Project":
        notes = [other for other in (*self.notes, note) if other and other != replacing]
        return replace(self, notes=tuple(sorted(notes, key=lambda entry: entry.start)))


def _check_succession(earlier: Model, settings: Settings) -> None:
    if not settings.phase1_start or settings.phase1_start <= earlier.settings.phase1_end:
        raise InputError(
            f"A new Phase I must start after the earlier one ends ({earlier.settings.phase1_end}). "
            "Choose a later start, or undo the new Phase I."
        )
