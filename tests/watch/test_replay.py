"""Two real records arrive a day at a time, with what goes wrong in practice.

A pass follows every day on which something happens, and every tenth otherwise. With
``CDFPCA_EVERY_DAY=1`` one follows every day, which takes two minutes.
"""

import datetime as dt
import os
import re
import subprocess
import sys
from collections import Counter, defaultdict

import pandas as pd

from cdfpca_core.cli import main
from tests.support import KW51_FLAGS

ZION_FLAGS = ["--response", "Disp_Lower", "--response", "Disp_Upper", "--covariate", "T109_C"]
ZION_FLAGS += ["--phase1-end", "2019-12-31"]
TRAINED = {"kw51": "2019-04-18", "zion": "2019-12-31"}
OUTAGE = ("2019-04-24", "2019-04-25", "2019-04-26")
RENAMED, NOTICED, KILLED, HALF_WRITTEN = "2019-05-02", "2019-05-03", "2019-05-25", "2020-01-05"
EVERY_DAY = re.compile("2019-04-2[3-7]|2019-05-0[2-4]|2019-05-2[4-9]|2020-01-(0[4-6]|15|30)")
# The pass dies without any clean-up, just after it has noted what is to be sent.
DYING = """
import os, sys
import pandas as pd

from cdfpca_core.cli import main
replace = os.replace
os.replace = lambda old, new: replace(old, new) or str(new).endswith(".watch.json") and os._exit(9)
main(sys.argv[1:])
"""


def cdfpca(*arguments):
    return main([str(argument) for argument in arguments])


def by_day(path, header_lines):
    lines, days = path.read_bytes().splitlines(keepends=True), defaultdict(bytes)
    for line in lines[header_lines:]:
        days[line.lstrip(b'"')[:10].decode()] += line
    return b"".join(lines[:header_lines]), days


def until(record, last):
    header, days = record
    return header + b"".join(rows for day, rows in days.items() if day <= last)


def test_replay(site, mail, webhook, shared_data, kw51_path, tmp_path):
    kw51 = by_day(kw51_path, 1)
    zion = by_day(shared_data / "loggers" / "zion_eng_data_20200130_0830.csv", 4)
    for day in OUTAGE:
        del kw51[1][day]

    def run(name, last, folder):
        record, flags = (kw51, KW51_FLAGS) if name == "kw51" else (zion, ZION_FLAGS)
        (tmp_path / "whole.csv").write_bytes(until(record, last))
        assert cdfpca("run", tmp_path / "whole.csv", *flags, "--out", folder / name) == 0
        (folder / name / "incoming").mkdir()

    run("kw51", TRAINED["kw51"], site.root)
    site.configure(f"notify = ['{mail.address}', '{webhook.address}']")
    statuses, states = {}, {}
    for number in range(287):
        day = str(dt.date(2019, 4, 19) + dt.timedelta(number))
        if day in kw51[1]:  # A file for each day.
            header = kw51[0].replace(b"mode6_hz", b"f6") if day >= RENAMED else kw51[0]
            site.drop(header + kw51[1][day], f"{day}.csv", "kw51")
        if day == TRAINED["zion"]:
            run("zion", day, site.root)
        if day > TRAINED["zion"]:  # One file that grows.
            grown = until(zion, day)
            site.drop(grown[:-5003] if day == HALF_WRITTEN else grown, "eng_data.dat", "zion")
        if day == KILLED:
            command = [sys.executable, "-c", DYING, "watch", site.root, "--today", day]
            assert subprocess.run(command, check=False).returncode == 9
        if EVERY_DAY.fullmatch(day) or number % 10 == 0 or os.environ.get("CDFPCA_EVERY_DAY"):
            statuses[day], states[day] = site.watch(day), site.status("kw51")["state"]
            assert day <= TRAINED["zion"] or site.status("zion")["state"] != "error"
        if day == NOTICED:
            folder = site.root / "kw51"
            arguments = [site.path("kw51"), folder / "incoming" / f"{day}.csv", "--out", folder]
            assert cdfpca("monitor", *arguments, "--rename", "f6", "mode6_hz") == 0

    for name in TRAINED:
        run(name, "2021", tmp_path / "once")
        files = [file.name for file in (tmp_path / "once" / name).glob("*.csv")]
        assert "chart.csv" in files
        for file in files:
            once = (tmp_path / "once" / name / file).read_bytes()
            assert (site.root / name / file).read_bytes() == once, (name, file)
    assert [states[day] for day in (*OUTAGE, "2019-04-27")] == ["ok", "ok", "silent", "ok"]
    assert [statuses[day] for day in (RENAMED, NOTICED, "2019-05-04")] == [4, 4, 0]
    assert 3 in statuses.values() and states["2020-01-15"] == "alarm"

    assert [title for title, _ in mail.messages] == [title for title, _ in webhook.messages]
    events = [message for message in webhook.messages if "reminder" not in message[0]]
    assert len({(title, body.split("\n\n")[0]) for title, body in events}) == len(events)
    told = Counter(
        title.removesuffix(" [cdfpca]").split(": ")[1] for title, _ in events if "kw51" in title
    )
    assert told["error"] == told["recovered, the error is cleared"] == 1
    chart = pd.read_csv(tmp_path / "once" / "kw51" / "chart.csv", parse_dates=["date"])
    scored, passes = chart["date"][chart["t2"].notna()].to_numpy(), pd.to_datetime(list(states))
    last_scored = scored[scored.searchsorted(passes, "right") - 1]
    # The outage, any gap of the record's own that a pass fell in, and its end.
    silences = len(set(last_scored[(passes - last_scored).days >= 3]))
    assert told["silent"] == told["recovered, watched again"] + 1 == silences >= 2
    assert not any("provisional" in title for title, _ in events)
    # The outage, the renamed column and the record's end are this test's own doing.
    assert 0 < told.total() - 5 <= 8 and "the alarm is back" not in told
    incidents = pd.read_csv(site.root / "kw51" / "incidents.csv").query("phase == 2")["date"]
    announced = "".join(body for title, body in events if title.startswith("kw51"))
    assert set(re.findall(r"Raised on ([\d-]{10})", announced)) == set(incidents)
    assert b"s3cret" not in site.everything_written()
