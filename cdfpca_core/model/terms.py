"""The terms of the mean model and their design matrix."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from cdfpca_core.arrays import Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.memory import MEMORY
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.splines import Spline
from cdfpca_core.settings import Settings

TEMPERATURE_SPLINES = 16
OTHER_SPLINES = 8
INTERACTION_SPLINES = 5


@dataclass(frozen=True)
class Term:
    """One additive term. ``kind`` is temperature, hour, smooth, interaction or weekday.

    Beyond the range of Phase I the temperature's effect continues straight. The others are held
    at their edge: their slopes are too poorly known, and that doubt would blind the chart.
    """

    kind: str
    columns: tuple[str, ...] = ()
    splines: tuple[Spline, ...] = ()

    @property
    def label(self) -> str:
        if self.kind == "hour":
            return "time of day"
        return " × ".join(name.strip() for name in self.columns) or self.kind

    @property
    def size(self) -> int:
        return 7 if self.kind == "weekday" else int(np.prod([s.size for s in self.splines]))

    def basis(self, *values: Floats) -> Floats:
        """The basis at values of the term's variables (Monday is 0), (*shape, size)."""
        if self.kind == "weekday":
            return np.eye(7)[values[0].astype(int)]
        bases = [
            spline.basis(x if self.kind == "temperature" else x.clip(spline.low, spline.high))
            for spline, x in zip(self.splines, values, strict=True)
        ]
        if self.kind != "interaction":
            return bases[0]
        # Centred margins leave the main effects to their own terms.
        first, second = (basis - 1 / basis.shape[-1] for basis in bases)
        return (first[..., :, None] * second[..., None, :]).reshape(*values[0].shape, -1)

    def design(self, profiles: Profiles) -> Floats:
        """(days, slots, size), possibly by broadcasting; arbitrary where a covariate is missing."""
        if self.kind == "hour":
            return self.basis(profiles.hours[None, :])
        if self.kind == "weekday":
            weekday = (profiles.dates.astype(np.int64) + 3) % 7
            return self.basis(weekday[:, None].astype(float))
        pairs = zip(self.columns, self.splines, strict=True)
        return self.basis(*(np.nan_to_num(profiles.covariates[c], nan=s.low) for c, s in pairs))

    def penalty(self) -> Floats:
        if self.kind == "weekday":
            return np.eye(7) - 1 / 7
        if self.kind != "interaction":
            return self.splines[0].penalty()
        first, second = (spline.penalty(1) for spline in self.splines)
        return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)


def smooth_term(profiles: Profiles, column: str, size: int = OTHER_SPLINES) -> Term:
    """A smooth of one covariate over its range at the response's readings."""
    values = profiles.covariates[column][np.isfinite(profiles.response)]
    if not np.ptp(values) > 1e-9 * np.abs(values).max():
        raise InputError(
            f"{column.strip()!r} is constant ({values[0]:g}) throughout Phase I, so its effect "
            "cannot be learnt. Choose another column or a longer Phase I."
        )
    return Term("smooth", (column,), (Spline.covering(values, size),))


def mean_terms(profiles: Profiles, settings: Settings) -> tuple[Term, ...]:
    """The terms that the settings ask for: temperature first, time of day second."""
    terms = [
        replace(smooth_term(profiles, settings.covariate, TEMPERATURE_SPLINES), kind="temperature"),
        Term("hour", splines=(Spline(0.0, 24.0, 10, cyclic=True),)),
        *(smooth_term(profiles, name) for name in settings.covariates[1:]),
    ]
    if settings.thermal_memory:
        terms.append(smooth_term(profiles, MEMORY))
    if settings.interaction:
        margins = [smooth_term(profiles, c, INTERACTION_SPLINES) for c in settings.interaction]
        terms.append(
            Term("interaction", settings.interaction, tuple(m.splines[0] for m in margins))
        )
    if settings.weekday:
        terms.append(Term("weekday"))
    return tuple(terms)


def design_matrix(terms: tuple[Term, ...], profiles: Profiles) -> Floats:
    """(days, slots, coefficients). Each basis sums to one, so the intercept is implied."""
    shape = profiles.response.shape
    blocks = [np.broadcast_to(term.design(profiles), (*shape, term.size)) for term in terms]
    return np.concatenate(blocks, axis=-1)


def term_penalties(terms: tuple[Term, ...]) -> list[Floats]:
    """Each term's penalty, placed among all the coefficients."""
    return [block_diag(*(other.penalty() * (other is term) for other in terms)) for term in terms]


def level_constraint(terms: tuple[Term, ...]) -> Floats:
    """A penalty that leaves the overall level to the first term, and changes no fitted value."""
    blocks = [np.full((term.size, term.size), (k > 0) / term.size) for k, term in enumerate(terms)]
    return block_diag(*blocks)
