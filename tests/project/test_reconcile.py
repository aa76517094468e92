import datetime as dt
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.project.adding import add_readings
from cdfpca_core.project.archive import project_from_bytes, project_to_bytes
from cdfpca_core.project.reconcile import RULES, reconcile
from cdfpca_core.project.work import Note, Project
from cdfpca_core.quality.remedies import Remedy
from cdfpca_core.reading import table_from_frame
from cdfpca_core.settings import Period
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE
from tests.support import SETTINGS, damaged_project, frame

DAY = dt.date(2021, 5, 12)


def stored(project):
    return project_from_bytes(project_to_bytes(project, compress=False), "p")


def merged(base, mine, theirs):
    """Theirs comes from the disk, so it shares no object with the base."""
    return stored(reconcile(base, mine, stored(theirs)))


def setting(project, **values):
    return replace(project, settings=replace(project.settings, **values))


def noted(project, status, text):
    return replace(project, notes=(Note(DAY, DAY, status, text),))


def test_every_field_of_a_project_is_merged():
    together = {"table", "revisions", "model", "history"}
    assert {entry.name for entry in fields(Project)} == together | set(RULES)


def test_a_refit_keeps_the_others_note_and_a_note_keeps_the_others_refit():
    base = damaged_project()
    refitted, written = setting(base, components=2).fitted(), noted(base, "explained", "A lorry")
    for sides in ((refitted, written), (written, refitted)):
        both = merged(base, *sides)
        assert both.notes == written.notes and both.model.settings == both.settings
        assert both.model.control_limit == refitted.model.control_limit


@pytest.mark.parametrize(
    ("mine", "theirs", "expected"),
    [
        (("confirmed", "Seen"), ("open", "A crack"), ("confirmed", "A crack")),
        (
            ("open", "Seen\nMine"),
            ("explained", "Seen\nTheirs"),
            ("explained", "Seen\nTheirs\nMine"),
        ),
        (("open", "Same"), ("open", "Same"), ("open", "Same")),
        (None, ("open", "More"), ("open", "More")),
        (("open", "More"), None, ("open", "More")),
        (None, ("open", "Seen"), None),
    ],
)
def test_two_edits_of_one_note(mine, theirs, expected):
    blank = damaged_project()
    sides = (noted(blank, *side) if side else replace(blank) for side in (mine, theirs))
    notes = merged(noted(blank, "open", "Seen"), *sides).notes
    assert [(note.status, note.text) for note in notes] == [expected] * bool(expected)


def test_settings_are_merged_one_by_one_and_event_by_event():
    a, b, c = (Period(DAY, DAY, name) for name in "abc")
    base = setting(damaged_project(), events=[a])
    mine = setting(base, mewma_lambda=0.2, arl0=100, events=[b])
    theirs = setting(base, components=2, arl0=200, events=[a, c])
    expected = replace(SETTINGS, mewma_lambda=0.2, arl0=100, components=2, events=[c, b])
    assert merged(base, mine, theirs).settings == expected

    mine = setting(base, phase1_start="2021-01-01")
    theirs = setting(base, phase1_end="2020-12-01", events=[a, c])
    assert merged(base, mine, theirs).settings == replace(mine.settings, events=[a, c])


def test_a_model_is_never_paired_with_remedies_that_it_did_not_see():
    base = damaged_project()
    spikes, cold = Remedy("drop-spikes", RESPONSE), Remedy("drop-implausible", TEMPERATURE)
    cleaned = replace(base, remedies=(spikes,), model=None)
    assert merged(base, setting(base, mewma_lambda=0.2).fitted(), cleaned).model is None
    both = merged(base, replace(base, remedies=(cold,)), replace(base, remedies=(spikes,)))
    assert both.remedies == (spikes, cold) and both.model is None


def test_a_new_phase_one_keeps_its_dates_and_the_earlier_model():
    base = damaged_project()
    repaired = base.with_new_phase_one(DAY, dt.date(2021, 6, 5))
    moved = setting(base, phase1_end="2021-03-01", mewma_lambda=0.2)
    for sides in ((repaired, moved), (moved, repaired)):
        both = merged(base, *sides)
        assert both.settings == replace(repaired.settings, mewma_lambda=0.2)
        assert len(both.history) == 1 and both.model is None


def test_levels_aliases_and_marks_of_both_are_kept():
    base = damaged_project()
    warning, action, crossed = (
        Threshold(RESPONSE, severity, "level", "below", value)
        for severity, value in (("warning", 6.2), ("action", 6.1), ("action", 6.3))
    )
    mine = base.with_thresholds([warning]).with_alias("f", RESPONSE)
    theirs = base.with_thresholds([action]).with_alias("t", TEMPERATURE)
    both = merged(base, mine, replace(theirs, files_read=("x",), reported_day=DAY))
    assert set(both.thresholds) == {warning, action}
    assert dict(both.aliases) == {"f": RESPONSE, "t": TEMPERATURE}
    assert (both.files_read, both.reported_day) == (("x",), DAY)
    assert merged(base, mine, base.with_thresholds([crossed])).thresholds == (warning,)


@pytest.mark.parametrize("seed", range(12))
def test_two_changes_to_the_readings_give_what_one_after_the_other_gives(seed):
    whole = frame(40).dropna()
    base = Project(table_from_frame(whole[:"2020-09-20"]), SETTINGS)

    def days(first):
        return whole[f"2020-09-{first:02}" : f"2020-09-{first + 2:02}"]

    def add(readings):
        return lambda p: (
            add_readings(p, table_from_frame(readings), accept=["contradiction"]).project
        )

    def remove(first, columns):
        period = Period(f"2020-09-{first:02}", f"2020-09-{first + 2:02}")
        return lambda p: p.without_period(period, columns)

    changes = [add(days(21)), add(days(23)), add(days(5) + 0.01), remove(9, []),
               remove(13, [TEMPERATURE]), lambda p: noted(p, "open", "x")]  # fmt: skip
    one, other = np.random.default_rng(seed).choice(changes, 2, replace=False)
    both = merged(base, one(base), other(base))
    pd.testing.assert_frame_equal(both.table.frame, one(other(base)).table.frame)
    while both.revisions:
        both = both.undone()
    pd.testing.assert_frame_equal(both.table.frame, base.table.frame)
