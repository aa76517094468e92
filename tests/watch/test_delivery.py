"""Messages against servers on loopback that refuse, dawdle or have limits."""

import datetime as dt
import errno
import io
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from cdfpca_core.cli import main
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.watch.notifications import outbox, plot, recipients
from cdfpca_core.watch.notifications.messages import Message
from tests.support import SETTINGS
from tests.watch.site import KNOWN, readings

ALARMING = readings(-0.06)["2021-05-02":"2021-05-12"]


def test_a_recipient_who_has_left_costs_the_other_neither_repeats_nor_the_alarm(site, mail):
    site.add()
    mail.refuses = lambda to: to.startswith("gone")
    site.configure(f"notify = '{mail.address},gone@example.org&cc=gone2@example.org'")
    assert [site.watch("2021-05-06") for _ in range(4)] == [4] * 4
    assert mail.titles() == ["silent", "error", "error"]
    assert "recipient 2 of address 1 (since 2021-05-06)" in mail.messages[1][1]
    site.drop(ALARMING)
    assert site.watch("2021-05-13") == 3
    assert mail.titles()[3:5] == ["alarm", "recovered, watched again"]
    row = site.status()
    assert int(row["undelivered"]) >= 4 and "recipient 3 of address 1" in row["failing_addresses"]
    assert b"example.org" not in site.everything_written()
    # Striking the two out resends nothing.
    told = len(mail.messages)
    site.configure(f"notify = '{mail.address}'")
    assert (site.watch("2021-05-13"), len(mail.messages)) == (0, told)
    assert list(site.status()[3:]) == ["0", ""]


def test_a_message_that_is_refused_holds_up_no_other(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'")
    webhook.refuses = lambda text: "silent" in text
    site.watch("2021-05-06")
    site.drop(ALARMING)
    site.watch("2021-05-13")
    assert webhook.titles() == ["alarm", "recovered, watched again"]


def test_the_gravest_goes_first_across_projects(site, webhook):
    site.add("a")
    site.add("b")
    site.drop(ALARMING, name="b")
    assert main(["levels", str(site.path("b")), "--action-below", "6.29"]) == 0
    site.configure(f"notify = '{webhook.address}'")
    site.watch("2021-05-13")
    assert webhook.titles() == ["level passed", "alarm", "silent"]


def test_retries_back_off_and_end(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'")
    shutil.rmtree(site.root / "bridge" / "incoming")
    site.watch(KNOWN)
    (site.root / "bridge").rename(site.root.parent / "elsewhere")
    site.add("other")
    site.configure(f"notify = '{webhook.address}'\nsilence_days = 100")
    webhook.down = True
    assert [site.watch(KNOWN) for _ in range(6)] == [4] * 6
    assert webhook.calls == outbox.PROMPT_ATTEMPTS
    assert site.status()["failing_addresses"] == "address 1 (since 2021-05-01)"
    statuses = [site.watch(dt.date(2021, 5, day)) for day in range(2, 22)]
    assert webhook.calls == outbox.MOST_ATTEMPTS and statuses[-1] == 0


def test_a_folder_that_has_gone_is_told_once_the_address_is_back(site, webhook):
    site.add()
    site.add("other")
    site.configure(f"notify = '{webhook.address}'")
    site.watch(KNOWN)
    shutil.rmtree(site.root / "bridge")
    webhook.down = True
    assert (site.watch(KNOWN), site.status()["undelivered"]) == (4, "1")
    webhook.down = False
    assert [site.watch(KNOWN) for _ in range(2)] == [4, 0]
    assert [title for title, _ in webhook.messages] == [
        "bridge: error: the folder is not there [cdfpca]"
    ]


def test_an_old_recovery_does_not_follow_a_new_silence(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'")
    site.watch("2021-05-04")
    site.drop(readings()["2021-05-02":"2021-05-04"])
    webhook.down = True
    site.watch("2021-05-05")
    webhook.down = False
    site.watch("2021-05-08")
    assert webhook.titles() == ["silent", "silent"]


def test_a_webhook_that_answers_after_five_seconds_is_waited_for(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'")
    webhook.delay = 5
    for _ in range(2):
        site.watch("2021-05-06")
    assert (webhook.titles(), site.status()["undelivered"]) == (["silent"], "0")


def test_a_message_that_is_never_answered_is_repeated_only_once(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}?rto=0.1'")
    webhook.delay = 0.4
    for _ in range(4):
        site.watch("2021-05-06")
    assert webhook.titles() == ["silent"] * 2


def test_a_message_about_many_responses_fits_and_keeps_its_link(site, webhook, mail):
    many = readings(responses=14).copy()
    names = tuple(many.columns[:-1])
    many.loc["2021-05-10":, list(names)] -= 0.06
    settings = replace(SETTINGS, responses=names, bootstrap_runs=1000, phase1_start="2021-01-01")
    site.add("north pier", Project(table_from_frame(many[:KNOWN]), settings).fitted())
    site.drop(many["2021-05-02":"2021-05-12"], name="north pier")
    site.configure(
        f"notify = ['{webhook.address}', '{mail.address}']\ndashboard = 'http://localhost:8501/'"
    )
    webhook.refuses = lambda text: len(text) > 2000
    assert site.watch("2021-05-13") == 3
    assert webhook.titles() == mail.titles() and mail.titles().count("alarm") == 1
    (title, short), (_, whole) = webhook.messages[0], mail.messages[0]
    assert title.startswith("north pier: alarm: mode") and " stepped by −0.0" in title
    assert "14 responses changed together" in short
    link = "http://localhost:8501/monitor?project=north+pier"
    assert short.endswith(link) and link in whole
    assert b"8501" not in (site.root / "north pier" / ".watch.json").read_bytes()


def test_a_limit_that_the_service_declares_is_kept(webhook):
    (recipient,) = recipients.recipients_of(webhook.address)
    recipient.service.body_maxlen = 300
    assert recipient.send(Message("alarm", "größer " * 50, "123.456 " * 200)) is None
    ((title, body),) = webhook.messages
    assert 250 < len((title + body).encode()) <= 300 and body.endswith("123.456 …")


def test_a_name_calls_nobody_in_a_chat(site, webhook, mail):
    name = "@channel <!here> [a](b)"
    site.add(name)
    site.configure(f"notify = ['{webhook.address}', '{mail.address}']")
    site.watch("2021-05-06")
    for text in webhook.messages[0]:
        assert not any(markup in text for markup in ("@channel", "<!", "!here", "]("))
        assert text.replace("\u200b", "").startswith(name)
    assert mail.messages[0][0].startswith(name)


def test_a_mail_carries_the_plot_and_a_webhook_does_without(site, mail, webhook):
    site.add()
    site.drop(ALARMING)
    site.configure(f"notify = ['{mail.address}', '{webhook.address}']")
    site.watch("2021-05-13")
    (attached,) = mail.mails[0][1].iter_attachments()
    assert "dashed line on 2021-05-10" in mail.messages[0][1]
    assert "plot" not in webhook.messages[0][1] and len(attached.get_content()) < 10_000
    image = Image.open(io.BytesIO(attached.get_content())).convert("RGB")
    pixels = [(x, y, image.getpixel((x, y))) for x in range(plot.WIDTH) for y in range(plot.HEIGHT)]
    mark = min(x for x, _, colour in pixels if colour == (0xD5, 0x5E, 0))
    days = [(x, y) for x, y, colour in pixels if colour == (0, 0x72, 0xB2)]
    # The three days from the mark on hang below all sixty before it.
    assert min(y for x, y in days if x >= mark) > max(y for x, y in days if x < mark - 3)


@pytest.mark.parametrize(
    "values", [(5, 5), (0, 0), (-3e-9, 1e-9), (1e12, 1e12 + 1), (-1e300, 1e300)]
)
def test_any_values_can_be_drawn(values):
    days = [plot.Day(dt.date(2024, 1, k), value, value) for k, value in enumerate(values, 1)]
    assert Image.open(io.BytesIO(plot.draw(days, days[1].date))).size == (plot.WIDTH, plot.HEIGHT)


@pytest.mark.parametrize("empty_files_too", [False, True])
def test_a_full_disk_repeats_no_message(site, webhook, monkeypatch, empty_files_too):
    site.add()
    site.configure(f"notify = '{webhook.address}'\nsilence_days = 100")
    site.watch(KNOWN)
    site.drop(ALARMING)
    touch = Path.touch

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        if empty_files_too:
            patch.setattr(Path, "touch", lambda p: full() if site.root in p.parents else touch(p))
        assert all(site.watch(f"2021-05-{day}") for day in (13, 13, 14))
    assert webhook.titles() == ["alarm", "error"]
    site.watch("2021-05-14")
    assert len(webhook.messages) == 2 and site.status()["last_day"] == "2021-05-12"
    assert not list(site.root.parent.rglob(".sent.*"))


def test_clearing_a_level_announces_no_recovery(site, webhook):
    site.add()
    site.configure(f"notify = '{webhook.address}'")
    assert main(["levels", str(site.path()), "--action-above", "6"]) == 0
    assert site.watch(KNOWN) == 3
    assert main(["levels", str(site.path()), "--clear"]) == 0
    assert (site.watch(KNOWN), site.status()["state"]) == (0, "ok")
    assert webhook.titles() == ["level passed"]


def test_the_heartbeat_follows_each_pass_that_ends(site, webhook, capsys):
    site.root.mkdir()
    site.configure(f"heartbeat = '{webhook.address.replace('json', 'http')}'")
    assert (site.watch(KNOWN), webhook.calls) == (2, 0)
    site.add()
    assert (site.watch(KNOWN), site.watch("2021-05-09"), webhook.calls) == (0, 4, 2)
    webhook.down = True
    assert site.watch(KNOWN) == 4
    said = capsys.readouterr().out
    assert "heartbeat address was called in vain: it answered with status 500" in said
    assert "s3cret" not in said and b"s3cret" not in site.everything_written()
