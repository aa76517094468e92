import datetime as dt
import itertools
import os
import shutil
import socket
import sys

import pandas as pd
import pytest

from cdfpca_core.cli import main
from cdfpca_core.explain.notes import new_note
from cdfpca_core.project.archive import save_project
from cdfpca_core.project.work import Note
from cdfpca_core.watch.notifications.journal import Journal
from cdfpca_core.watch.notifications.news import advance, begin
from cdfpca_core.watch.status.conditions import Condition, conditions, state_of
from cdfpca_core.watch.status.stored import Event, LastScored, ProjectStatus
from tests.watch.site import readings

ALARMING = readings(-0.06)["2021-05-02":"2021-05-12"]


@pytest.fixture
def alarming(site, webhook):
    site.add()
    site.drop(ALARMING)
    site.configure(f"notify = ['{webhook.address}']\nsilence_days = 100")
    return site


def test_an_alarm_is_told_once_with_size_and_onset_and_recalled_until_noted(alarming, webhook):
    assert [alarming.watch(f"2021-05-{day}") for day in (13, 13, 19)] == [3, 0, 0]
    assert webhook.titles().count("alarm") == 1 and "reminder" not in webhook.titles()
    title, body = webhook.messages[0]
    assert title.startswith("bridge: alarm: frequency_hz stepped by −0.05")
    assert "about 2021-05-10 (95 % interval −0.06" in body
    webhook.messages.clear()
    for day in (20, 21, 27):
        alarming.watch(f"2021-05-{day}")
    assert webhook.titles() == ["reminder"] * 2
    note = Note(dt.date(2021, 5, 10), dt.date(2021, 5, 12), "confirmed", "")
    save_project(alarming.project().with_note(note), alarming.path())
    alarming.watch("2021-06-20")
    assert len(webhook.messages) == 2


def test_a_passed_level_is_an_alarm_and_is_told(site, webhook):
    site.add()
    site.configure(f"notify = ['{webhook.address}']")
    assert site.watch("2021-05-02") == 0
    assert main(["levels", str(site.path()), "--action-above", "6"]) == 0
    assert [site.watch("2021-05-02") for _ in range(2)] == [3, 0]
    assert site.status()["state"] == "alarm"
    assert "action level for frequency_hz, above 6" in webhook.messages[0][1]
    assert main(["levels", str(site.path()), "--action-above", "7"]) == 0
    assert (site.watch("2021-05-02"), site.status()["state"]) == (0, "ok")
    assert webhook.titles() == ["level passed", "recovered, back within the level"]


def test_a_failed_delivery_is_retried_at_that_address_only(alarming, webhook, mail, capsys, caplog):
    caplog.set_level("DEBUG", "apprise")
    alarming.configure(f"notify = ['{webhook.address}', '{mail.address}']")
    webhook.down = True
    assert [alarming.watch("2021-05-13") for _ in range(2)] == [3, 4]
    assert "address 1 waits" in alarming.status()["message"]
    shown = alarming.everything_written() + "".join([*capsys.readouterr(), caplog.text]).encode()
    assert not any(part in shown for part in (b"s3cret", b"127.0.0.1", b"example.org"))
    webhook.down = False
    assert [alarming.watch("2021-05-13") for _ in range(2)] == [0, 0]
    assert webhook.titles() == mail.titles() and mail.titles().count("alarm") == 1


def test_a_pass_that_dies_at_any_write_loses_neither_message_nor_status(
    alarming, webhook, monkeypatch, tmp_path
):
    shutil.copytree(alarming.root, tmp_path / "start")
    replace, fatal = os.replace, ("project.cdfpca", "status.json", ".watch.json", "status.csv")
    for last in itertools.count():
        writes = iter(range(last))

        def dying(draft, path, writes=writes):
            if path.name in fatal and next(writes, None) is None:
                raise KeyboardInterrupt
            replace(draft, path)

        shutil.rmtree(alarming.root)
        shutil.copytree(tmp_path / "start", alarming.root)
        webhook.messages.clear()
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", dying)
            if alarming.watch("2021-05-13") != 130:
                break
        sent = len(webhook.messages)
        assert alarming.watch("2021-05-13") == 3
        # Only a message that had just gone, and was not yet noted, can come twice.
        assert "alarm" in webhook.titles()
        assert len(webhook.messages) - len(set(webhook.messages)) <= min(sent, 1)
    assert last >= 6


def test_without_addresses_no_connection_is_made(site, monkeypatch):
    site.add()
    site.drop(ALARMING)
    monkeypatch.delattr(socket, "socket")
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert [site.watch("2021-05-13") for _ in range(2)] == [3, 0]


def test_without_apprise_messages_wait(alarming, webhook, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "apprise", None)
        assert [alarming.watch("2021-05-13") for _ in range(2)] == [3, 4]
    assert "Apprise is not installed" in alarming.status()["message"]
    assert alarming.watch("2021-05-13") == 0 and "alarm" in webhook.titles()


def test_a_test_message_goes_to_every_address(site, webhook, mail, capsys):
    site.add()
    command = ["watch", str(site.root), "--test-message"]
    assert main(command) == 2
    site.configure(f"notify = '{webhook.address}'\n[projects.bridge]\nnotify = ['{mail.address}']")
    assert main(command) == 0
    assert webhook.titles() == mail.titles() == ["test message"]
    site.configure("notify = ['s3cret']")
    assert main(command) == 4
    output = capsys.readouterr().out
    assert "Address 1: Apprise does not understand" in output and "s3cret" not in output


def day(number):
    return dt.date(2024, 1, 1) + dt.timedelta(number)


def incident(raised, *, severity=3.0, ended=None, last_sign=None, settled=False, **more):
    last_sign, ended = day(last_sign or raised), ended and day(ended)
    state = {"severity": severity, "ended": ended, "last_sign": last_sign}
    return Event(str(raised), day(raised - 1), day(raised), f"at {raised}", settled, **state | more)


def status(today, *incidents):
    """Scored up to ``today``."""
    return ProjectStatus(
        *("", "", True, day(today), day(today), ""),
        alarm="In alarm." * any(each.alarming for each in incidents),
        incidents=incidents,
        levels=(),
        last_scored=(LastScored("f", day(today), "", 1.0),),
        series=None,
        simulated=True,
    )


def told(*passes):
    """The state and the kinds of message after each pass, which is (day, status)."""
    journal, broken = begin(Journal(), status(0), day(0)), [Condition("error", "project", "")]
    for today, known in passes:
        found = conditions(known, [] if known else broken, day(today), 3)
        journal, messages = advance(journal, known, found, day(today))
        yield " ".join([f"{state_of(found)}:", *(message.kind for message in messages)])


def test_an_incident_is_told_when_it_begins_becomes_clear_grows_ends_and_comes_back():
    course = [
        (incident(1, clear=False, alarming=True), "alarm: alarm"),
        (incident(1, clear=False, alarming=True), "alarm:"),
        (incident(1), "alarm: alarm"),
        (incident(1, severity=5.9), "alarm:"),
        (incident(1, severity=6), "alarm: alarm"),
        (incident(1, severity=6, ended=5), "ok: recovery"),
        (incident(1, severity=6, last_sign=7), "alarm: alarm"),
    ]
    passes = [(k, status(k, each)) for k, (each, _) in enumerate(course, 1)]
    assert list(told(*passes)) == [expected for _, expected in course]


def test_a_rise_that_takes_days_is_one_message():
    sizes = [(3, True), (7, True), (12, True), (13, False), (24, False)]
    passes = [
        (k, status(k, incident(1, severity=s, rising=r))) for k, (s, r) in enumerate(sizes, 1)
    ]
    assert list(told(*passes)) == ["alarm: alarm", *["alarm:"] * 3, "alarm: alarm"]


def test_an_incident_alarms_for_two_weeks_and_is_recalled_until_it_has_a_status():
    passes = [(k, status(k, incident(1, settled=k > 25))) for k in (1, 2, 8, 15, 16, 22, 29)]
    assert list(told(*passes)) == [
        *("alarm: alarm", "alarm:", "alarm: reminder", "alarm: reminder"),
        *("ok:", "ok: reminder", "ok:"),
    ]


def test_an_unreadable_project_is_not_taken_for_a_recovery():
    passes = [(1, status(1, incident(1))), (2, None), (3, None), (4, status(4, incident(1)))]
    assert list(told(*passes)) == ["alarm: alarm", "error: error", "error:", "alarm: recovery"]


@pytest.mark.parametrize("apart", [2, 6])
@pytest.mark.parametrize("on_incident", [False, True])
def test_a_second_step_is_told_although_the_first_was_called_a_false_alarm(
    site, webhook, apart, on_incident
):
    site.add()
    site.configure(f"notify = '{webhook.address}'")
    record, second = readings(-0.02).copy(), dt.date(2021, 5, 13) + dt.timedelta(apart)
    record.loc[str(second) :, "frequency_hz"] -= 0.5
    site.drop(record["2021-05-02":"2021-05-13"])
    assert site.watch("2021-05-14") == 3
    project = site.project()
    note = Note(dt.date(2021, 5, 10), dt.date(2021, 5, 13), "false alarm", "")
    if on_incident:
        note = new_note(project.result().incident_list[-1], "false alarm")
    save_project(project.with_note(note), site.path())
    webhook.messages.clear()
    site.drop(record["2021-05-14" : str(second + dt.timedelta(2))], "later.csv")
    assert site.watch(second + dt.timedelta(3)) == 3
    assert any("stepped by −0.5" in title or "by −0.49" in title for title, _ in webhook.messages)
    assert pd.read_csv(site.root / "bridge" / "incidents.csv")["status"].iloc[-1] == "open"
    site.watch(second + dt.timedelta(12))
    assert "No status" in "".join(body for _, body in webhook.messages)


def test_back_filled_days_move_an_incident_without_a_second_message(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'\nsilence_days = 100")
    record = readings(-0.06)["2021-05-02":"2021-05-18"]
    late = record["2021-05-09":"2021-05-13"]
    site.drop(record.drop(late.index))
    assert site.watch("2021-05-19") == 3
    raised = site.project().result().incident_list[-1].date
    site.drop(late, "late.csv")
    assert site.watch("2021-05-19") == 0
    assert site.project().result().incident_list[-1].date < raised
    assert webhook.titles() == ["alarm"]
