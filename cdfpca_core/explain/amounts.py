"""Sizes of shifts as people write them."""

import numpy as np

from cdfpca_core.chart.mewma.diagnosis import INTERVAL_Z
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.quality.roles import has_true_zero


def rounded(value: float, digits: int = 3) -> str:
    """To ``digits`` significant digits, with an exponent only for the very small or large."""
    if not 1e-6 < abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def signed(value: float) -> str:
    return ("−" if value < 0 else "+") + rounded(abs(value))


def with_margin(size: float, sd: float, unit: str) -> str:
    """With its sign, and the reach of its 95 % interval."""
    return f"{signed(size)} ± {rounded(INTERVAL_Z * sd, 2)} {unit}".strip()


def percent_base(fitted: ResponseModel, unit: str) -> float:
    """The response's average in Phase I, or 0 where a share of it would mean nothing."""
    return abs(fitted.mean.offset) if has_true_zero(fitted.name, unit) else 0.0


def in_unit_and_percent(size: float, unit: str, level: float) -> str:
    """The per cent of ``level`` is left out where the response hovers about zero."""
    share = f" ({rounded(100 * size / level, 2)} %)" if size < level else ""
    return f"{rounded(size)} {unit}".strip() + share


def signed_amount(size: float, unit: str, level: float = 0.0) -> str:
    """With its sign and unit, and in per cent of ``level`` if that is given."""
    return ("−" if size < 0 else "+") + in_unit_and_percent(abs(size), unit, level)
