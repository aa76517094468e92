"""Every setting of an analysis, with its default, range and help text."""

import datetime as dt
import math
import numbers
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

from cdfpca_core.codec import encode
from cdfpca_core.errors import InputError

DRIVERS = {
    "min": "daily minimum temperature",
    "mean": "daily mean temperature",
    "max": "daily maximum temperature",
    "range": "daily temperature range",
    "memory": "thermal memory",
    "profile": "leading score of the temperature profile",
    "column": "daily mean of another column",
    "none": "no dependence",
}


@dataclass(frozen=True)
class Spec:
    """How a setting is shown and checked. ``flag`` is its name on the command line."""

    label: str
    flag: str
    help: str
    kind: type
    low: float | None = None
    high: float | None = None
    choices: Mapping[Any, str] | None = None
    many: bool = False


@dataclass(frozen=True)
class Period:
    """A run of days, both ends included. Dates may be given as ISO text."""

    start: dt.date
    end: dt.date
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", as_date(self.start, "The start of a period"))
        object.__setattr__(self, "end", as_date(self.end, "The end of a period"))
        if self.end < self.start:
            raise InputError(
                f"A period ends ({self.end}) before it starts ({self.start}). Swap the two dates."
            )


def as_date(value: Any, what: str) -> dt.date:
    """A calendar day from a date, a timestamp or ISO text."""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, dt.date):
        return value
    try:
        return dt.datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise InputError(f"{what} must be a date such as 2019-04-18, not {value!r}.") from None


def _setting(default: Any, label: str, flag: str, kind: type, help: str, **limits: Any) -> Any:
    return field(default=default, metadata={"spec": Spec(label, flag, help, kind, **limits)})


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices behind one analysis. ``None`` means "choose from the data".

    Fields stand in the order of the stages that first use them (see :meth:`up_to`).
    """

    responses: tuple[str, ...] = _setting(
        MISSING, "Response", "--response", str,
        "The column to monitor, such as a natural frequency. Several give a joint chart.",
        many=True)
    covariate: str | None = _setting(
        None, "Temperature", "--covariate", str,
        "The column that holds the temperature. Without one, a yearly cycle stands in for it.")
    phase1_end: dt.date = _setting(
        MISSING, "Phase I ends", "--phase1-end", dt.date,
        "The last day of the training period (Phase I), in which the structure is taken to be "
        "sound. Later days (Phase II) are monitored.")
    phase1_start: dt.date | None = _setting(
        None, "Phase I starts", "--phase1-start", dt.date,
        "The first day of the training period. Earlier days are not scored.")
    exclusions: tuple[Period, ...] = _setting(
        (), "Periods excluded from training", "--exclude", Period,
        "Days of Phase I that the model must not learn from, such as works. They are still "
        "charted.", many=True)

    keep_readings: tuple[Period, ...] = _setting(
        (), "Periods whose readings are taken as read", "--keep-readings", Period,
        "Readings that only a faulty sensor can have given are left out, except on these days.",
        many=True)
    extra_covariates: tuple[str, ...] = _setting(
        (), "Further covariates", "--extra-covariate", str,
        "Other loads that move the response, such as a water level or rain. Never choose one "
        "that damage could change: the model would explain the damage away.", many=True)
    driver: str = _setting(
        "min", "Scatter depends on", "--driver", str,
        "The one number per day (z) that the scatter may depend on.", choices=DRIVERS)
    driver_column: str | None = _setting(
        None, "Column that drives the scatter", "--driver-column", str,
        "The column whose daily mean is z, when the driver is another column.")
    grid_minutes: int = _setting(
        60, "Time grid", "--grid-minutes", int,
        "Readings are averaged over slots of this many minutes. Finer grids take longer.",
        choices={m: f"{m} min" for m in (15, 20, 30, 60, 120, 180, 240)})
    interpolation_hours: float = _setting(
        6.0, "Longest temperature gap to fill (h)", "--interpolation-hours", float,
        "Temperatures at most this many hours apart are joined by a straight line.",
        low=0, high=12)
    min_readings: int = _setting(
        3, "Fewest readings in a day", "--min-readings", int,
        "A day with fewer filled time slots gets no score.", low=1, high=24)

    interaction: tuple[str, ...] = _setting(
        (), "Interaction", "--interaction", str,
        "Two covariates whose effects depend on each other.", many=True)
    load_memory: tuple[str, ...] = _setting(
        (), "Loads with a memory", "--load-memory", str,
        "Covariates that go on acting for days or months, as rain does on a well. How their "
        "effect fades is learnt.", many=True)
    weekday: bool = _setting(
        False, "Weekday effect", "--weekday", bool,
        "Give each day of the week its own level, for traffic.")
    thermal_memory: bool = _setting(
        False, "Thermal memory", "--thermal-memory", bool,
        "Let the response depend on the temperature of the past hours and days too.")
    half_life_hours: float | None = _setting(
        None, "Half-life of the memory (h)", "--half-life", float,
        "The age at which a past temperature counts half. By default it is cross-validated.",
        low=1, high=720)
    slow_memory: bool = _setting(
        False, "Slow thermal memory", "--slow-memory", bool,
        "Let the response depend on the temperature of the past weeks, as that of a massive "
        "structure or its ground does.")
    yearly_cycle: bool = _setting(
        False, "Yearly cycle", "--yearly-cycle", bool,
        "Allow for a swing with the seasons that the temperature does not explain. It needs "
        "about a year of Phase I.")
    trend: bool = _setting(
        False, "Trend", "--trend", bool,
        "Let the steady creep of Phase I go on without an alarm. Its size is always stated, "
        "since it may be the damage.")
    offsets: tuple[dt.date, ...] = _setting(
        (), "Known offsets", "--offset", dt.date,
        "The first day at a new level with a known, harmless cause, such as a replaced sensor or "
        "a repair. Its size is estimated. After Phase I that needs no retraining.", many=True)
    screen_spikes: bool = _setting(
        False, "Screen wild readings", "--screen-spikes", bool,
        "Ignore single readings far from the rest of their day, in both phases. A shift that "
        "lasts is never screened.")
    mean_refit: bool = _setting(
        False, "Mixed-model refit", "--mean-refit", bool,
        "Refit the mean with each day's own pattern as a random effect, as the paper does.")
    clean_phase1: bool = _setting(
        False, "Clean Phase I", "--clean-phase1", bool,
        "Set wild readings and isolated odd days aside before training. Days are judged against "
        "others as cold, so frost is kept.")

    method: str = _setting(
        "cdfpca", "Method", "--method", str,
        "CD-FPCA lets the scatter depend on temperature. CAFDA corrects only the mean.",
        choices={"cdfpca": "CD-FPCA", "cafda": "CAFDA"})
    estimator: str = _setting(
        "kernel", "Estimator of the scatter", "--estimator", str,
        "The kernel smoother is the paper's. Splines give calmer eigenfunctions, above all at the "
        "coldest and warmest temperatures, and take several times as long.",
        choices={"kernel": "Kernel smoother", "spline": "Splines"})
    bandwidth_hours: float | None = _setting(
        None, "Time bandwidth (h)", "--bandwidth-time", float,
        "How far the scatter is smoothed along the day (h_t). By default it is cross-validated.",
        low=0.1, high=48)
    bandwidth_covariate: float | None = _setting(
        None, "Temperature bandwidth", "--bandwidth-covariate", float,
        "How far the scatter is smoothed across temperatures (h_z), in the temperature's unit. "
        "By default it is cross-validated.", low=1e-12, high=1e12)
    components: int | None = _setting(
        None, "Components", "--components", int,
        "How many daily shapes are watched (m). By default, enough for the explained variance.",
        low=1, high=10)
    explained_variance: float = _setting(
        0.95, "Explained variance", "--explained-variance", float,
        "The share of the day-to-day variation that the components must cover.",
        low=0.5, high=0.999)
    calibration: str = _setting(
        "crossfit", "Calibration", "--calibration", str,
        "Cross-fitted sets the limit on days that the model has not seen. As published sets it "
        "on the training days, which gives more false alarms than asked for. CAFDA always uses "
        "its Gaussian limit.", choices={"crossfit": "Cross-fitted", "paper": "As published"})

    mewma_lambda: float = _setting(
        0.4, "Weight of the newest day (λ)", "--lambda", float,
        "Small values remember longer and find small, lasting shifts. Large values react faster "
        "to big ones.", low=0.01, high=1)
    arl0: float = _setting(
        500.0, "Days between false alarms (ARL₀)", "--arl0", float,
        "The average wait for a false alarm on a sound structure. Longer means a higher limit "
        "and later detection.", low=10, high=10_000)
    block_length: int | None = _setting(
        None, "Block length (days)", "--block-length", int,
        "How many consecutive days are resampled together to set the limit (b). By default 3 "
        "as published, and chosen from the autocorrelation when cross-fitted.", low=1, high=30)
    bootstrap_runs: int = _setting(
        100_000, "Bootstrap runs", "--bootstrap-runs", int,
        "How many charts are simulated to set the limit.", low=1000, high=1_000_000)
    seed: int = _setting(
        0, "Seed", "--seed", int,
        "Starts the bootstrap's random numbers. The same seed gives the same limit.",
        low=0, high=2**32 - 1)

    restart_after_alarm: bool = _setting(
        False, "Restart after an alarm", "--restart-after-alarm", bool,
        "Clear the chart's memory after each alarm, so that every alarm rests on new days.")
    cold_threshold: float = _setting(
        2.0, "A day is cold at or below", "--cold-threshold", float,
        "Days with this minimum temperature or less are counted as cold. It never changes the "
        "fit.", low=-500, high=500)
    events: tuple[Period, ...] = _setting(
        (), "Events", "--event", Period,
        "Known events. They are shaded and their alarms are counted; they never change the fit.",
        many=True)
    # fmt: on

    def __post_init__(self) -> None:
        for entry in fields(self):
            value, spec = getattr(self, entry.name), SPECS[entry.name]
            if spec.many:
                items = (value,) if isinstance(value, str | Period | dt.date) else value
                value = tuple(dict.fromkeys(_checked(item, spec) for item in items))
            elif value is not None or entry.default is not None:
                value = _checked(value, spec)
            object.__setattr__(self, entry.name, value)
        object.__setattr__(self, "offsets", tuple(sorted(self.offsets)))
        implied = (name for name in self.load_memory if name not in self.covariates)
        object.__setattr__(self, "extra_covariates", (*self.extra_covariates, *implied))
        self._check_combination()

    def _check_combination(self) -> None:
        if not self.responses:
            raise InputError("No response is chosen. Name the column to monitor (--response).")
        for name in self.responses:
            if name in self.covariates or name == self.driver_column:
                raise InputError(
                    f"{name!r} is both a response and a covariate. Choose different columns."
                )
        if self.phase1_start and self.phase1_start > self.phase1_end:
            raise InputError(
                f"Phase I starts ({self.phase1_start}) after it ends ({self.phase1_end}). "
                "Move one of the two dates."
            )
        if self.interaction and (
            len(self.interaction) != 2 or not set(self.interaction) <= set(self.covariates)
        ):
            raise InputError(
                f"An interaction needs two different covariates out of {list(self.covariates)}, "
                f"not {list(self.interaction)}. Add the other with --extra-covariate."
            )
        if self.covariate is None and (
            self.thermal_memory or self.slow_memory or self.driver not in self.drivers
        ):
            raise InputError(
                "Thermal memory, and a scatter that depends on the temperature, need a "
                "temperature. Name its column (--covariate), or do without them."
            )
        if self.driver == "column" and self.driver_column is None:
            raise InputError("The driver is another column, but none is named (--driver-column).")

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns in the mean model, temperature first."""
        if self.covariate is None:
            return self.further_loads
        return (self.covariate, *self.further_loads)

    @property
    def further_loads(self) -> tuple[str, ...]:
        """The columns in the mean model beside the temperature."""
        return tuple(name for name in self.extra_covariates if name != self.covariate)

    @property
    def drivers(self) -> tuple[str, ...]:
        """What the scatter may depend on. Without a temperature, the default means the season."""
        return ("min", "column", "none") if self.covariate is None else tuple(DRIVERS)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that a day needs beside its response: the covariates and z's own."""
        own = [self.driver_column] if self.driver == "column" and self.driver_column else []
        return tuple(dict.fromkeys((*self.covariates, *own)))

    @property
    def variant(self) -> str:
        """Which of the three charts this is: ``crossfit``, ``paper`` or ``cafda``."""
        return "cafda" if self.method == "cafda" else self.calibration

    @property
    def later_offsets(self) -> tuple[dt.date, ...]:
        """The offsets after Phase I. They are no part of the fit."""
        return tuple(date for date in self.offsets if date > self.phase1_end)

    def with_later_offsets(self, dates: Any) -> "Settings":
        """With further offsets that a frozen model can take."""
        added = replace(self, offsets=dates).offsets
        if early := [d for d in added if d <= self.phase1_end and d not in self.offsets]:
            raise InputError(
                f"The offset of {early[0]} lies in Phase I, which ends on {self.phase1_end}, so "
                "the model must be trained with it. Give it to 'cdfpca run' or fit()."
            )
        return replace(self, offsets=(*self.offsets, *added))

    def up_to(self, stage: str) -> "Settings":
        """These settings with those of later stages at their defaults, as a key for ``stage``."""
        names = list(SPECS)[: list(SPECS).index(_LAST_SETTING[stage]) + 1]
        values = {name: getattr(self, name) for name in names}
        if "offsets" in values:
            values["offsets"] = tuple(date for date in self.offsets if date <= self.phase1_end)
        return Settings(**values)

    def to_json(self) -> dict[str, Any]:
        """Plain values that ``Settings(**values)`` accepts again."""
        return encode(self, {}, "settings")


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Settings)}
_LAST_SETTING = {
    "profiles": "min_readings",
    "mean": "clean_phase1",
    "fit": "calibration",
    "limit": "seed",
}


def _checked(value: Any, spec: Spec) -> Any:
    what = f"{spec.label} ({spec.flag})"
    if spec.kind is dt.date:
        return as_date(value, what)
    if spec.kind is Period:
        return _as_period(value, what)
    if spec.kind in (int, float):
        value = _as_number(value, spec, what)
    elif not isinstance(value, spec.kind):
        expected = "true or false" if spec.kind is bool else "text"
        raise InputError(f"{what} must be {expected}, not {value!r}.")
    if spec.choices is not None and value not in spec.choices:
        allowed = ", ".join(map(str, spec.choices))
        raise InputError(f"{what} must be one of {allowed}, not {value!r}.")
    return value


def _as_number(value: Any, spec: Spec, what: str) -> float:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {value!r}.")
    number = float(value)
    if spec.kind is int and not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {value!r}.")
    if spec.low is not None and spec.high is not None and not spec.low <= number <= spec.high:
        raise InputError(f"{what} must be from {spec.low:,} to {spec.high:,.10g}, not {value!r}.")
    return spec.kind(number)


def _as_period(value: Any, what: str) -> Period:
    if isinstance(value, Period):
        return value
    try:
        return Period(**value) if isinstance(value, Mapping) else Period(*value)
    except TypeError:
        raise InputError(
            f"Each of {what} needs a start, an end and at most a name, not {value!r}."
        ) from None
