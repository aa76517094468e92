"""What a column measures, as far as its name, unit and values tell."""

import re

import numpy as np

from cdfpca_core.record.names import unit_key
from cdfpca_core.record.table import Table
from cdfpca_core.record.units import is_housekeeping, names_temperature, wording

# Wider than any air temperature, because steel and asphalt in the sun reach 80 °C.
PLAUSIBLE_CELSIUS = (-60.0, 90.0)
TENTHS = "0.1 °C"

_STATED_TENTHS = re.compile(r"(?:0[.,]1|1/10|tenths(?: of)?) ?(?:°|deg(?:rees)?) ?C", re.IGNORECASE)
_INSIDE_LOGGER = re.compile(r"\b(?:p ?temp|panel|logger|cpu|board|internal|dew|cabinet)")
_WEATHER = re.compile(r"\b(?:rh|humid|wind|rain|precip|solar|radiat|baro|feuchte)")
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


def to_celsius(values: np.ndarray, scale: str) -> np.ndarray:
    if scale == TENTHS:
        return values / 10
    if scale == "°F":
        return (values - 32) / 1.8
    return values - 273.15 if scale == "K" else values


def implausible(values: np.ndarray, scale: str) -> np.ndarray:
    celsius = to_celsius(values, scale)
    return (celsius < PLAUSIBLE_CELSIUS[0]) | (celsius > PLAUSIBLE_CELSIUS[1])


def guess_columns(table: Table) -> tuple[str | None, str | None]:
    """The likeliest response and temperature. Of equally likely columns the first is taken."""
    responses, temperatures, unknown = {}, {}, []
    units = table.units
    most = max(table.frame.count(), default=1)
    for name in table.frame.columns:
        values = table.frame[name].dropna().to_numpy()
        if is_housekeeping(name) or not len(values) or _is_counter(values):
            continue
        text = f"{wording(name)} {unit_key(units.get(name, ''))}"
        # In whole steps, so that a few missing readings do not decide between two sensors.
        score = round(3 * len(values) / most) - 6 * (values.min() == values.max())
        if scale := temperature_scale(name, units.get(name), values):
            if implausible(values, scale).mean() < 0.5:
                score += names_temperature(name) + bool(units.get(name))
                temperatures[name] = score - 3 * bool(_INSIDE_LOGGER.search(text))
            continue
        structural = bool(_STRUCTURAL.search(text))
        responses[name] = score + 3 * structural - 3 * bool(_WEATHER.search(text))
        if not (structural or units.get(name)) and _could_be_weather(values):
            unknown.append(name)
    covariate = max(temperatures, key=temperatures.__getitem__, default=None)
    if covariate is None and unknown and len(responses) > 1:
        covariate = unknown[-1]
        del responses[covariate]
    return max(responses, key=responses.__getitem__, default=None), covariate


def _is_counter(values: np.ndarray) -> bool:
    return len(values) > 10 and np.mean(values[1:1000] == values[:-1][:999] + 1) > 0.9


def _could_be_weather(values: np.ndarray) -> bool:
    return not implausible(values, "°C").any() and np.ptp(values) >= 3
