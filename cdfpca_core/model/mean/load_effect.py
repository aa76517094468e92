"""The part of the mean that the corrected series takes over, so that both take out the same."""

from dataclasses import dataclass, replace

from cdfpca_core.model.mean.regression import Mean
from cdfpca_core.model.mean.terms import Term
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.thermal_memory import MEMORY, SLOW_MEMORY, with_memory
from cdfpca_core.settings import Settings


@dataclass(frozen=True)
class LoadEffect:
    """The further loads, the memories of weeks or more, and the season, as the mean has them.

    These act slowly, so they must be learnt over long spans: a filter that follows the level from
    day to day would take them up as baseline. It learns the temperature's quick effect itself.
    """

    mean: Mean
    slow_half_life_hours: float | None

    def taken_from(self, profiles: Profiles) -> Profiles:
        """``profiles`` must hold consecutive days."""
        slow = [k for k, term in enumerate(self.mean.terms) if _acts_slowly(term)]
        remembered = with_memory(profiles, self.slow_half_life_hours, SLOW_MEMORY)
        return replace(profiles, response=profiles.response - self.mean.effects(slow, remembered))


def has_slow_loads(settings: Settings) -> bool:
    return bool(
        settings.further_loads
        or settings.load_memory
        or settings.slow_memory
        or settings.yearly_cycle
        or settings.covariate is None
    )


def _acts_slowly(term: Term) -> bool:
    kinds = "smooth", "memory", "interaction", "slow", "season", "cycle"
    return term.kind in kinds and MEMORY not in term.columns
