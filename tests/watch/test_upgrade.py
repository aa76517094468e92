"""A folder of simulated projects as release 911c017 left it on 15 May 2021. Never regenerate it.

"alarm" and "noted" stepped on 10 May, and "alarm" has passed a level. In "silent", the file
undone.csv was undone and renamed.csv is refused. "gone" was named in watch.toml and is not there.
"""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from cdfpca_core.watch.notifications.recipients import address_mark
from cdfpca_core.watch.overview import read_overview

FOLDER = Path(__file__).parent / "fixtures" / "watched_by_911c017.tar.xz"
TODAY = "2021-05-15"


@pytest.fixture
def released(site, webhook):
    with tarfile.open(FOLDER) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(site.root.parent)
    site.configure(f"notify = '{webhook.address}'\n[projects.gone]")
    return site


def states(site):
    return pd.read_csv(site.root / "status.csv", dtype=str).iloc[:, :3].fillna("").values.tolist()


def test_nothing_is_resent_and_every_status_is_kept(released, webhook):
    before = states(released)
    shown = read_overview(released.root, pd.Timestamp(TODAY).date())
    assert [[e.name, e.state, str(e.last_day)] for e in shown] == [r for r in before if r[2]]
    assert [released.watch(TODAY) for _ in range(2)] == [4, 4]
    assert (webhook.messages, states(released)) == ([], before)
    assert [(n.status, n.text) for n in released.project("noted").notes] == [
        ("confirmed", "bearing")
    ]
    assert str(released.project("silent").table.frame.index[-1].date()) == "2021-05-04"
    released.watch("2021-05-22")
    reminded = {t.split(":")[0]: body for t, body in webhook.messages if "reminder" in t}
    assert "No status" in reminded["alarm"] and "No status" not in reminded.get("noted", "")


def test_a_message_that_waited_goes_only_where_it_had_not(released, webhook, mail):
    released.configure(f"notify = ['{webhook.address}', '{mail.address}']")
    path = released.root / "alarm" / ".watch.json"
    waiting = {"kind": "alarm", "title": "cdfpca: alarm: alarm", "body": "In alarm."}
    waiting["reached"] = [address_mark(mail.address)]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"outbox": [waiting]}))
    released.watch(TODAY)
    assert (webhook.messages, mail.messages) == ([("cdfpca: alarm: alarm", "In alarm.")], [])
