"""What a column measures, as far as its name, unit and values tell."""

import re
from typing import NamedTuple

import numpy as np

from cdfpca_core.record.names import unit_key
from cdfpca_core.record.table import Table
from cdfpca_core.record.units import is_housekeeping, names_temperature, wording

# Wider than any air temperature, because steel and asphalt in the sun reach 80 °C.
PLAUSIBLE_CELSIUS = (-60.0, 90.0)
TENTHS = "0.1 °C"

_STATED_TENTHS = re.compile(r"(?:0[.,]1|1/10|tenths(?: of)?) ?(?:°|deg(?:rees)?) ?C", re.IGNORECASE)
_INSIDE_LOGGER = re.compile(r"\b(?:p ?temp|panel|logger|cpu|board|internal|dew|cabinet)")
_WEATHER = re.compile(
    r"\b(?:rh|humid|wind|rain|precip|solar|radiat|baro|snow|evap|pet\b|et ?0\b"
    r"|feuchte|niederschlag)"
)
_OTHER_LOADS = re.compile(
    r"\b(?:(?:water|lake|river|sea|pool|head ?water|tail ?water) ?(?:level|lvl|elev|height)|wl\b"
    r"|reservoir|tide|traffic|vehicle|truck|axle|pump|wasserstand|stauhöhe)"
)
# A T with a letter or two, as in Tb and T_ext.
_SHORT_T = re.compile(r"t ?[a-z]{1,2}(?: \d+)?")
# A column that is named like nothing else passes for a temperature if a yearly or daily wave
# explains this share of it.
_WAVE_SHARE = 0.3
_TRUE_ZERO = re.compile(
    r"\b(?:freq|mode\b|f \d|k?hz\b|damping|period|stiffness|force|tension|[km]n\b|flow|discharge"
    r"|seepage|leakage)"
)
_STRUCTURAL = re.compile(
    r"\b(?:freq|mode|disp|strain|crack|tilt|incl|defl|response|dehnung|riss|f \d|hz\b|mm\b|με)"
)


def temperature_scale(name: str, unit: str | None, values: np.ndarray) -> str | None:
    """ "°C", "°F", "K" or `TENTHS` for a temperature, and None for any other column."""
    stated = unit_key(unit or "")
    if _STATED_TENTHS.search(unit or name):
        return TENTHS
    if unit and stated not in ("°c", "°f", "k", "kelvin"):
        return None
    if not unit and not names_temperature(name):
        return None
    low, middle, high = np.quantile(values[:: 1 + len(values) // 100_000], [0.02, 0.5, 0.98])
    # Whole numbers that reach beyond what degrees do, on any scale.
    kelvin = low > 210 and high < 365
    beyond = high - low > 70 if kelvin else low < -60 or high > 150 or high - low > 130
    if beyond and stated in ("", "°c") and may_be_tenths(values):
        return TENTHS
    if kelvin:
        return "K"
    # No structure outdoors spends half its time above 40 °C, or reaches 65 °C with a mean of 30.
    hot = middle > 40 or (middle > 30 and high > 65)
    return "°F" if stated == "°f" or (hot and low > -60 and high < 180) else "°C"


def may_be_tenths(values: np.ndarray) -> bool:
    """Whether these are whole numbers that vary as tenths of a degree outdoors would."""
    values = values[:: 1 + len(values) // 100_000]
    low, high = np.quantile(values, [0.02, 0.98])
    return bool(not np.any(values % 1) and low > -500 and high < 700 and high - low >= 20)


def is_weather(name: str, unit: str | None, values: np.ndarray) -> bool:
    """Whether a column is plainly one that no damage could change."""
    return bool(_WEATHER.search(wording(name)) or temperature_scale(name, unit, values))


def is_load(name: str, unit: str | None, values: np.ndarray) -> bool:
    """Whether a column is named like something that acts on a structure."""
    return bool(_OTHER_LOADS.search(wording(name))) or is_weather(name, unit, values)


def names_response(name: str, unit: str | None) -> bool:
    return bool(_STRUCTURAL.search(_name_and_unit(name, unit)))


def has_true_zero(name: str, unit: str | None) -> bool:
    """A frequency has one. A displacement, a strain or a head starts wherever its gauge was set."""
    return bool(_TRUE_ZERO.search(_name_and_unit(name, unit)))


def to_celsius(values: np.ndarray, scale: str) -> np.ndarray:
    if scale == TENTHS:
        return values / 10
    if scale == "°F":
        return (values - 32) / 1.8
    return values - 273.15 if scale == "K" else values


def implausible(values: np.ndarray, scale: str) -> np.ndarray:
    celsius = to_celsius(values, scale)
    return (celsius < PLAUSIBLE_CELSIUS[0]) | (celsius > PLAUSIBLE_CELSIUS[1])


class Roles(NamedTuple):
    """``responses`` are the columns that could be monitored, the likeliest first.

    ``sure`` is whether the first is named like a response, or is the only one.
    """

    responses: list[str]
    temperature: str | None
    sure: bool


def guess_roles(table: Table) -> Roles:
    """Of equally likely columns the first is taken. A load is never taken for a response."""
    responses, temperatures, unknown = {}, {}, []
    units = table.units
    most = max(table.frame.count(), default=1)
    for name in table.frame.columns:
        values, unit = table.frame[name].dropna().to_numpy(), units.get(name)
        if is_housekeeping(name) or not len(values) or _is_counter(values):
            continue
        # In whole steps, so that a few missing readings do not decide between two sensors.
        score = round(3 * len(values) / most) - 6 * (values.min() == values.max())
        if scale := temperature_scale(name, unit, values):
            if implausible(values, scale).mean() < 0.5:
                inside = bool(_INSIDE_LOGGER.search(_name_and_unit(name, unit)))
                temperatures[name] = score + names_temperature(name) + bool(unit) - 3 * inside
        elif not is_load(name, unit, values):
            structural = names_response(name, unit)
            responses[name] = score + 3 * structural
            if not (structural or unit) and _could_be_weather(values):
                unknown.append(name)
    temperature = max(temperatures, key=temperatures.__getitem__, default=None)
    if temperature is None and len(responses) > 1:
        likely = [name for name in unknown if _SHORT_T.fullmatch(wording(name))]
        if not likely and len(responses) == 2:
            likely = [name for name in unknown if _follows_the_sun(table, name)][-1:]
        temperature = next(iter(likely), None)
        responses = {name: score for name, score in responses.items() if name not in likely}
    ranked = sorted(responses, key=lambda name: -responses[name])
    sure = len(ranked) == 1 or any(names_response(name, units.get(name)) for name in ranked[:1])
    return Roles(ranked, temperature, sure)


def guess_columns(table: Table) -> tuple[str | None, str | None]:
    """The response, unless that is in doubt, and the temperature, if there is one."""
    roles = guess_roles(table)
    return roles.responses[0] if roles.sure else None, roles.temperature


def _name_and_unit(name: str, unit: str | None) -> str:
    return f"{wording(name)} {unit_key(unit or '')}"


def _follows_the_sun(table: Table, name: str) -> bool:
    readings = table.frame[name].dropna()
    readings = readings[:: 1 + len(readings) // 100_000]
    days = (readings.index - readings.index[0]).total_seconds().to_numpy() / 86_400
    angles = 2 * np.pi * days[:, None] / [1, 365.25]
    waves = np.column_stack([np.ones(len(days)), np.sin(angles), np.cos(angles)])
    fitted = waves @ np.linalg.lstsq(waves, readings.to_numpy())[0]
    return bool(fitted.var() > _WAVE_SHARE * readings.var())


def _is_counter(values: np.ndarray) -> bool:
    return len(values) > 10 and np.mean(values[1:1000] == values[:-1][:999] + 1) > 0.9


def _could_be_weather(values: np.ndarray) -> bool:
    return not implausible(values, "°C").any() and np.ptp(values) >= 3
