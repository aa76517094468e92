"""A file in any mix of awkward forms is read right or refused, and never read wrong."""

import numpy as np
import pytest

from cdfpca_core.errors import AmbiguousInputError, InputError
from tests.reading.files import read
from tests.reading.mixes import random_mix


def is_right(table, mix):
    """Whether each series is one whole column, under no name that the file gives to another."""
    for wanted, series in mix.series.items():
        names = [
            name
            for name, column in table.frame.items()
            if np.array_equal(column.dropna().index, series.index)
            and np.array_equal(column.dropna(), series)
        ]
        # A long table's only column of readings is called by the channel alone.
        allowed = (wanted, wanted.split()[0])
        if not any(name in allowed or ("column" in name and not mix.named) for name in names):
            return False
    return True


def outcome(mix, **options):
    try:
        return "right" if is_right(read(mix.text, **options), mix) else "wrong"
    except AmbiguousInputError as question:
        answers = (options | {question.option: choice} for choice in question.choices)
        if question.option in options:
            return "refused"
        return (
            "asked" if any(outcome(mix, **a) in ("right", "asked") for a in answers) else "refused"
        )
    except InputError:
        return "refused"


@pytest.mark.parametrize("seed", range(4))
def test_a_random_mix_is_read_right_or_refused(seed):
    outcomes = []
    for number in range(25):
        mix = random_mix(np.random.default_rng([seed, number]))
        found = outcome(mix)
        assert found != "wrong", mix.forms
        if "_second_header" not in mix.forms:
            outcomes.append(found)
    assert outcomes.count("right") >= 0.8 * len(outcomes)
