import re
from dataclasses import replace

import pytest

import cdfpca_core
from cdfpca_core.explain.detectability import step_sentence
from cdfpca_core.explain.notes import new_note
from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.explain.verdict import verdict
from cdfpca_core.findings import Finding
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import KW51, damaged_project, frame


def monitored(readings):
    return cdfpca_core.monitor(damaged_project().model, readings)


def sentences(said):
    return re.split(r"(?<=\.) ", said.text)


def test_the_largest_matter_comes_first_and_a_settled_one_gives_way():
    readings = frame(360, step=-0.06)
    readings.loc["2021-07-15":, RESPONSE] -= 0.025
    result = monitored(readings)
    said = verdict(result)
    assert len(sentences(said)) == 3 and said.state == "alarm"
    assert re.search(r"stepped by −0\.0[56].* 2021-05-.*, and by −0\.02.* 2021-07-", said.headline)

    notes = [new_note(incident, "explained") for incident in result.incident_list]
    may = [note for note in notes if note.start.month == 5]
    assert "2021-05" not in verdict(result, may).headline
    settled = verdict(result, notes)
    assert settled.state == "past" and settled.headline.endswith("(explained).")


def test_an_open_incident_is_named_although_no_day_alarms_now():
    readings = frame()
    readings.loc["2021-04-10":"2021-04-18", RESPONSE] += 0.06
    result = monitored(readings)
    said = verdict(result)
    assert not result.chart["alarm"].iloc[-1] and "No alarm" not in said.text
    assert "not yet reviewed" in said.headline and "2021-04-1" in said.headline
    notes = [new_note(incident, "explained") for incident in result.incident_list]
    assert verdict(result, notes).headline.startswith("No alarm")
    result.incident_list = [replace(each, evidence="weak") for each in result.incident_list]
    assert re.search("but . weak incident", verdict(result).headline)


def test_a_passed_threshold_is_not_called_no_alarm():
    result = monitored(frame())
    said = verdict(result, thresholds=[Threshold(RESPONSE, "action", "level", "below", 9.0)])
    assert said.state == "alarm" and said.headline.startswith("The action level of frequency_hz")


@pytest.mark.parametrize("code", ["chart_blind", "poor_fit", "no_temperature"])
def test_the_third_sentence_carries_what_limits_detection(code):
    result = monitored(frame())
    result.incident_list = []
    result.trust = [*result.trust, Finding(code, "At length.", gist="frequency_hz is hidden")]
    said, grave = verdict(result), code != "no_temperature"
    _, _, third = sentences(said)
    assert "frequency_hz is hidden" in third and third.startswith("frequency_hz") == grave
    assert said.state == ("dim" if grave else "quiet")


def test_there_is_one_smallest_step():
    result = damaged_project().result()
    (size,) = re.findall(r"under (\S+ Hz)", verdict(result).text)
    at_length = step_sentence(result.model.response(), result.detection_limits[RESPONSE], "Hz")
    assert f"at least {size} in the present weather" in at_length


def test_both_of_kw51s_rises_are_in_the_verdict(kw51_path):
    readings = cdfpca_core.read(kw51_path)
    said = verdict(cdfpca_core.monitor(cdfpca_core.fit(readings, **KW51), readings))
    rises = re.findall(r"by \+(0\.\d+) Hz[^,;]*? about (2019-\d\d)", said.headline)
    assert sorted(month for _, month in rises) == ["2019-06", "2019-09"]
    assert [float(size) for size, _ in rises] == pytest.approx([0.04, 0.04], abs=0.006)
    assert len(sentences(said)) == 3
