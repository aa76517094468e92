"""The terms of the mean model and their design matrix."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from cdfpca_core.arrays import Dates, Floats
from cdfpca_core.errors import InputError
from cdfpca_core.model.loads import MEMORY_HALF_LIVES_DAYS, YEAR_DAYS, YEAR_SEEN_DAYS, spans_a_year
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.model.splines import Spline
from cdfpca_core.model.thermal_memory import MEMORY, SLOW_MEMORY
from cdfpca_core.settings import Settings

TEMPERATURE_SPLINES = 16
OTHER_SPLINES = 8
INTERACTION_SPLINES = 5
# A sparse record shows an effect of the time of day only if this many readings were taken at least
# this many hours from the usual time.
OTHER_TIME_READINGS, OTHER_TIME_HOURS = 20, 3
# A Phase I offset needs this many training days on either side for its size to be known.
OFFSET_DAYS = 7
SEASON_SPLINES = 8
# Phase I must span this many half-lives of a memory. One that has risen and fallen only a few times
# fits whatever else moved the structure in those years.
HALF_LIVES_SEEN = 15
# The kinds that are plain regressors without a penalty, and their numbers of coefficients.
_PLAIN = {"level": 1, "slow": 1, "trend": 1, "offset": 1, "cycle": 2}
_LABELS = {"hour": "time of day", "cycle": "yearly cycle", "season": "yearly cycle"}


@dataclass(frozen=True)
class Term:
    """One additive term.

    ``kind`` is temperature, season (in its place), hour, smooth, memory (of a load), interaction,
    weekday, slow (thermal memory), trend, cycle, offset or level. ``date`` is an offset's first
    day, or the day on which a trend is zero. A memory is a straight line in each of the load's
    weighted pasts, whose ranges its ``splines`` give.

    Beyond the range of Phase I the effects of the temperature and of its slow memory continue
    straight. Other smooths are held at their edge: their slopes are too poorly known, and that
    doubt would blind the chart.
    """

    kind: str
    columns: tuple[str, ...] = ()
    splines: tuple[Spline, ...] = ()
    date: dt.date | None = None

    @property
    def label(self) -> str:
        if self.kind == "offset":
            return f"offset of {self.date}"
        names = " × ".join(name.strip() for name in self.columns)
        if self.kind == "memory":
            return f"memory of {names}"
        return names or _LABELS.get(self.kind, self.kind)

    @property
    def size(self) -> int:
        if self.kind in _PLAIN:
            return _PLAIN[self.kind]
        if self.kind == "memory":
            return len(self.splines)
        return 7 if self.kind == "weekday" else int(np.prod([s.size for s in self.splines]))

    @property
    def follows_calendar(self) -> bool:
        """Whether its variable is the day number, counted from 1970."""
        return self.kind in ("trend", "cycle", "season", "offset", "level")

    def basis(self, *values: Floats) -> Floats:
        """The basis at values of the term's variables (Monday is 0), (*shape, size)."""
        if self.kind == "weekday":
            return np.eye(7)[values[0].astype(int)]
        if self.kind in _PLAIN:
            return np.stack(self._regressors(values[0]), axis=-1)
        if self.kind == "season":
            return self.splines[0].basis(values[0] % YEAR_DAYS)
        if self.kind == "memory":
            ranges = zip(self.splines, values, strict=False)
            return np.stack([(x - s.low) / (s.high - s.low) - 0.5 for s, x in ranges], axis=-1)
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
        day = profiles.dates.astype(float)[:, None]
        if self.kind == "weekday":
            return self.basis((day + 3) % 7)
        if self.follows_calendar:
            return self.basis(day)
        if self.kind == "memory":
            return self.basis(*profiles.memories[self.columns[0]].T[..., None])
        pairs = zip(self.columns, self.splines, strict=True)
        return self.basis(*(np.nan_to_num(profiles.covariates[c], nan=s.low) for c, s in pairs))

    def penalty(self) -> Floats:
        if self.kind in _PLAIN:
            return np.zeros((self.size, self.size))
        if self.kind == "weekday":
            return np.eye(7) - 1 / 7
        if self.kind == "memory":
            return np.eye(self.size)
        if self.kind != "interaction":
            return self.splines[0].penalty()
        first, second = (spline.penalty(1) for spline in self.splines)
        return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)

    def _regressors(self, x: Floats) -> list[Floats]:
        if self.kind == "slow":
            return [(x - self.splines[0].low) / (self.splines[0].high - self.splines[0].low)]
        if self.kind == "cycle":
            return [wave(2 * np.pi * x / YEAR_DAYS) for wave in (np.sin, np.cos)]
        if self.date is None:
            return [np.ones(x.shape)]
        since = x - np.datetime64(self.date).astype(float)
        return [since / YEAR_DAYS if self.kind == "trend" else (since >= 0).astype(float)]


# Stands in for the temperature where a mean is tried without it.
LEVEL = Term("level")


def smooth_term(profiles: Profiles, column: str, size: int = OTHER_SPLINES) -> Term:
    """A smooth of one covariate over its range at the response's readings."""
    values = profiles.covariates[column][np.isfinite(profiles.response)]
    if not np.ptp(values) > 1e-9 * np.abs(values).max():
        raise InputError(
            f"{column.strip()!r} is constant ({values[0]:g}) throughout Phase I, so its effect "
            "cannot be learnt. Choose another column or a longer Phase I."
        )
    return Term("smooth", (column,), (Spline.covering(values, size),))


def memory_term(profiles: Profiles, column: str) -> Term:
    """With the half-lives that Phase I is long enough for, and at least the shortest."""
    span = np.ptp(profiles.dates).astype(int)
    count = max(int((span >= HALF_LIVES_SEEN * MEMORY_HALF_LIVES_DAYS).sum()), 1)
    pasts = profiles.memories[column].T[:count]
    return Term("memory", (column,), tuple(Spline.covering(past, 1) for past in pasts))


def slow_term(profiles: Profiles) -> Term:
    return replace(smooth_term(profiles, SLOW_MEMORY), kind="slow")


def trend_term(dates: Dates) -> Term:
    return Term("trend", date=dates[len(dates) // 2].item())


def mean_terms(profiles: Profiles, settings: Settings) -> tuple[Term, ...]:
    """The terms that the settings ask for: temperature first, time of day second."""
    terms = [_first_term(profiles, settings.covariate)]
    if not profiles.sparse or _times_vary(profiles):
        terms.append(Term("hour", splines=(Spline(0.0, 24.0, 10, cyclic=True),)))
    terms += [smooth_term(profiles, name) for name in settings.further_loads]
    terms += [memory_term(profiles, name) for name in settings.load_memory]
    if settings.thermal_memory:
        terms.append(smooth_term(profiles, MEMORY))
    if settings.interaction:
        margins = [smooth_term(profiles, c, INTERACTION_SPLINES) for c in settings.interaction]
        terms.append(
            Term("interaction", settings.interaction, tuple(m.splines[0] for m in margins))
        )
    if settings.weekday:
        terms.append(Term("weekday"))
    if settings.slow_memory:
        terms.append(slow_term(profiles))
    return (*terms, *_calendar_terms(profiles.dates, settings))


def _first_term(profiles: Profiles, temperature: str | None) -> Term:
    """It holds the overall level too."""
    if temperature is not None:
        return replace(smooth_term(profiles, temperature, TEMPERATURE_SPLINES), kind="temperature")
    if not spans_a_year(profiles.dates):
        return LEVEL
    return Term("season", splines=(Spline(0.0, YEAR_DAYS, SEASON_SPLINES, cyclic=True),))


def _calendar_terms(dates: Dates, settings: Settings) -> list[Term]:
    terms = []
    if settings.yearly_cycle:
        if not spans_a_year(dates):
            raise InputError(
                f"A yearly cycle needs a Phase I that spans at least {YEAR_SEEN_DAYS} days, and "
                f"this one spans {np.ptp(dates).astype(int)}. Lengthen it, or do without "
                "(--yearly-cycle)."
            )
        if settings.covariate is not None:  # else the first term is one
            terms.append(Term("cycle"))
    if settings.trend:
        terms.append(trend_term(dates))
    return terms + [Term("offset", date=date) for date in _offsets_within(dates, settings)]


def _offsets_within(dates: Dates, settings: Settings) -> list[dt.date]:
    """An offset before the first training day is part of the level, and needs no term."""
    inside = [d for d in settings.offsets if dates[0].item() < d <= settings.phase1_end]
    edges = np.searchsorted(dates, np.array(inside, "datetime64[D]"))
    for stretch in np.flatnonzero(np.diff([0, *edges, len(dates)]) < OFFSET_DAYS) if inside else ():
        if stretch == len(inside):
            date, side, remedy = inside[-1], "from it on", "End Phase I before it (--phase1-end)"
        elif stretch == 0:
            date, side, remedy = inside[0], "before it", "Start Phase I there (--phase1-start)"
        else:
            date, side = inside[stretch], f"since that of {inside[stretch - 1]}"
            remedy = "Keep one of the two, and exclude the days between (--exclude)"
        raise InputError(
            f"The offset of {date} has fewer than {OFFSET_DAYS} training days {side}, too few to "
            f"tell its size. {remedy}."
        )
    return inside


def _times_vary(profiles: Profiles) -> bool:
    hours = profiles.hours[np.nonzero(np.isfinite(profiles.response))[1]]
    return bool((np.abs(hours - np.median(hours)) >= OTHER_TIME_HOURS).sum() >= OTHER_TIME_READINGS)


def design_matrix(terms: tuple[Term, ...], profiles: Profiles) -> Floats:
    """(days, slots, coefficients). The first basis sums to one, so the intercept is implied."""
    shape = profiles.response.shape
    blocks = [np.broadcast_to(term.design(profiles), (*shape, term.size)) for term in terms]
    return np.concatenate(blocks, axis=-1)


def term_penalties(terms: tuple[Term, ...]) -> list[Floats]:
    """Each term's penalty, placed among all the coefficients."""
    return [block_diag(*(other.penalty() * (other is term) for other in terms)) for term in terms]


def level_constraint(terms: tuple[Term, ...]) -> Floats:
    """A penalty that leaves the overall level to the first term, and changes no fitted value."""
    blocks = [
        np.full(
            (term.size, term.size), (k > 0 and term.kind not in (*_PLAIN, "memory")) / term.size
        )
        for k, term in enumerate(terms)
    ]
    return block_diag(*blocks)
