"""The settings that Phase I supports, each with its reason."""

from dataclasses import dataclass
from functools import reduce

from cdfpca_core.caching import NO_CACHE, StageCache
from cdfpca_core.errors import InputError
from cdfpca_core.findings import named
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.parallel import thread_map, use_serial_blas
from cdfpca_core.pipeline.candidates import Addition, can_fit, phase_one_with_columns
from cdfpca_core.pipeline.choosing import Pick, Picks, choose_terms
from cdfpca_core.pipeline.fitting import resolve_columns
from cdfpca_core.record.account import counted
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings

_REASONS = {
    "trend": "{name} seems to creep through Phase I.",
    "cycle": "{name} swings with the seasons by more than the temperature explains.",
    "slow": "{name} follows the temperature of the past days and weeks.",
    "offset": "{name} steps to a new level on that day. Make sure that the cause was harmless.",
}


@dataclass(frozen=True)
class Choice:
    """An ``addition`` to the settings, with what it is called and why the data support it."""

    addition: Addition
    label: str
    reason: str

    @property
    def flag(self) -> str:
        return self.addition.flag


@dataclass(frozen=True)
class Recommendation:
    """What to add to the settings. ``remarks`` say what was seen and not chosen."""

    choices: tuple[Choice, ...]
    remarks: tuple[str, ...] = ()

    @property
    def flags(self) -> str:
        return " ".join(choice.flag for choice in self.choices)

    @property
    def text(self) -> str:
        lines = [f"Recommended: {self.flags or 'nothing to add to these settings.'}"]
        lines += [f"  {choice.flag}: {choice.reason}" for choice in self.choices]
        return "\n".join([*lines, *(f"  {remark}" for remark in self.remarks)])

    def applied(self, settings: Settings) -> Settings:
        return reduce(
            lambda so_far, choice: choice.addition.applied(so_far), self.choices, settings
        )


def recommend(table: Table, settings: Settings, cache: StageCache = NO_CACHE) -> Recommendation:
    """What any response supports, since all share the settings. Nothing is ever taken away."""
    use_serial_blas()
    settings = resolve_columns(table, settings).up_to("mean")

    def attempt(name: str) -> tuple[Profiles, Recommendation] | InputError:
        try:
            table.resolve(name)
            days = phase_one_with_columns(table, settings, name)[0]
            return days, _in_words(name, cache(choose_terms, table, settings, name))
        except InputError as error:
            return error

    outcomes = thread_map(attempt, settings.responses)
    judged = [outcome for outcome in outcomes if not isinstance(outcome, InputError)]
    if not judged:
        raise InputError(" ".join(dict.fromkeys(map(str, outcomes))))
    choices = []
    for choice in (choice for _, own in judged for choice in own.choices):
        wider = choice.addition.applied(settings)
        if wider != settings and all(can_fit(days, wider) for days, _ in judged):
            settings = wider
            choices.append(choice)
    return Recommendation(tuple(choices), tuple(r for _, own in judged for r in own.remarks))


def _in_words(name: str, picks: Picks) -> Recommendation:
    remarks = []
    if picks.early_trend:
        remarks.append(
            f"{name} drifts in Phase I, but under a year of it cannot tell creep from the season, "
            "so no trend is chosen."
        )
    if picks.refused:
        remarks.append(
            f"Not chosen for {name}: {named([pick.label for pick in picks.refused])}. That fits "
            "Phase I, but predicts its later part worse."
        )
    choices = (Choice(pick.addition, pick.label, _reason(name, pick)) for pick in picks.chosen)
    return Recommendation(tuple(choices), tuple(remarks))


def _reason(name: str, pick: Pick) -> str:
    if pick.kind == "screening" and not pick.gain:
        return f"{name} has gross spikes in Phase I, so lesser ones are likely too."
    if pick.kind == "screening":
        return f"{name} has {counted(int(pick.gain), 'wild reading')} in Phase I."
    if pick.kind in _REASONS:
        return _REASONS[pick.kind].format(name=name)
    return (
        f"With {pick.label}, the squared error of {name} on a later day is {pick.gain:.0%} smaller."
    )
