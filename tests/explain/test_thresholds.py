from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cdfpca_core import InputError
from cdfpca_core.explain.thresholds import Threshold, check_thresholds, passed_thresholds

ABOVE_ONE = Threshold("crack", "warning", "level", "above", 1)
DAYS = pd.date_range("2024-01-01", periods=40)


def since(threshold, days=DAYS, **columns):
    """The number of the day since which it is passed, if it is."""
    values = {"level": 0, "level_sd": 0.1, "baseline": 0, "rate": 0, "rate_sd": 0.1} | columns
    rows = pd.DataFrame({"date": DAYS, "response": "crack", **values})[DAYS.isin(days)]
    result = SimpleNamespace(levels=rows, rates=rows, table=SimpleNamespace(units={"crack": "mm"}))
    return next((passed.since.day - 1 for passed in passed_thresholds([threshold], result)), None)


def on(days, value):
    return np.where(np.isin(np.arange(len(DAYS)), days), value, 0)


def test_a_level_is_passed_by_the_baseline_or_by_one_sure_day():
    assert since(ABOVE_ONE, baseline=on(range(20, 40), 1.01)) == 20
    assert since(ABOVE_ONE, level=on(range(30, 40), 1.2)) is None
    assert since(ABOVE_ONE, level=on(range(30, 40), 1.4)) == 30
    assert since(ABOVE_ONE, level=on(range(30, 40), 1.4), level_sd=0.3) is None


def test_hovering_passes_a_level_once_and_only_a_week_inside_ends_that():
    assert since(ABOVE_ONE, baseline=on(range(5, 40, 4), 1.01)) == 5
    assert since(ABOVE_ONE, baseline=on(range(5, 32), 1.01)) is None
    assert since(ABOVE_ONE, baseline=on([*range(5, 10), *range(20, 40)], 1.01)) == 20
    assert since(ABOVE_ONE, DAYS.delete(range(10, 20)), baseline=on(range(5, 40), 1.01)) == 5


def test_a_rate_counts_once_it_is_told_from_zero():
    falling = Threshold("crack", "action", "rate", "below", -0.5)
    assert since(falling, rate=-0.6, rate_sd=np.where(np.arange(40) < 12, 1, 0.1)) == 12
    assert since(falling, rate=0.6) is None


def test_levels_that_make_no_sense_are_refused():
    with pytest.raises(InputError, match="finite"):
        Threshold("crack", "warning", "level", "above", np.nan)
    with pytest.raises(InputError, match="always passed"):
        check_thresholds([ABOVE_ONE, Threshold("crack", "action", "level", "below", 2)])
