"""A folder of watched projects, and a mail server and a webhook on loopback to hear from it."""

import email
import email.policy
import json
import os
import socket
import threading
import time
from contextlib import nullcontext, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import pandas as pd
from aiosmtpd.controller import Controller

from cdfpca_core.cli import main
from cdfpca_core.project.archive import load_project, save_project
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.watch.update import workers
from tests.support import SETTINGS, frame

# The simulated projects end on this day, and a step comes on 10 May.
KNOWN = "2021-05-01"


@cache
def readings(step=0.0, responses=1):
    return frame(step=step, missing=0, **({"responses": responses} if responses > 1 else {}))


@cache
def sound_project():
    return Project(table_from_frame(readings()[:KNOWN]), SETTINGS).fitted()


class Site:
    def __init__(self, root):
        self.root = root

    def add(self, name="bridge", project=None):
        (self.root / name / "incoming").mkdir(parents=True)
        save_project(project or sound_project(), self.path(name))

    def path(self, name="bridge"):
        return self.root / name / "project.cdfpca"

    def project(self, name="bridge"):
        return load_project(self.path(name))

    def drop(self, content, file="new.csv", name="bridge", *, settled=False):
        path = self.root / name / "incoming" / file
        content = content.to_csv() if isinstance(content, pd.DataFrame) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if settled:
            os.utime(path, (0, path.stat().st_mtime - 3600))
        return path

    def configure(self, text):
        (self.root / "watch.toml").write_text(text, encoding="utf-8")

    def watch(self, today, *, processes=False):
        """Unless it is to use ``processes``, which take a second to start, all runs in this one."""
        refused = mock.patch.object(workers, "ProcessPoolExecutor", side_effect=OSError)
        with nullcontext() if processes else refused:
            return main(["watch", str(self.root), "--today", str(today)])

    def status(self, name="bridge"):
        table = pd.read_csv(self.root / "status.csv", keep_default_na=False, dtype=str)
        assert list(table)[:4] == ["project", "state", "last_day", "message"]
        return table.set_index("project").loc[name]

    def everything_written(self):
        files = (p for p in self.root.rglob("*") if p.is_file() and p.name != "watch.toml")
        return b"".join(path.read_bytes() for path in files)


class Inbox:
    """``messages`` holds (title, body), and ``calls`` counts attempts. It refuses all while
    ``down``, and else those for which ``refuses`` holds."""

    def __init__(self):
        self.messages, self.down = [], False
        self.calls, self.delay, self.refuses = 0, 0.0, lambda _: False

    def titles(self):
        """What each message is about, without its project and its size."""
        return [title.removesuffix(" [cdfpca]").split(": ")[1] for title, _ in self.messages]


class Webhook(Inbox):
    def __enter__(self):
        inbox = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                refused = inbox.down or inbox.refuses(sent["title"] + sent["message"])
                if not refused:
                    inbox.messages.append((sent["title"], sent["message"]))
                self.answer(refused)

            def do_GET(self):
                self.answer(inbox.down)

            def answer(self, refused):
                inbox.calls += 1
                time.sleep(inbox.delay)
                with suppress(OSError):
                    self.send_response(500 if refused else 200)
                    self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"json://127.0.0.1:{self._server.server_port}/s3cret-token"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class MailServer(Inbox):
    """``mails`` holds (recipient, mail). ``refuses`` is asked about each recipient."""

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        self.calls += 1
        if self.down or self.refuses(address):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.messages.append((mail["Subject"], mail.get_body(("plain", "html")).get_content()))
        self.mails += [(recipient, mail) for recipient in envelope.rcpt_tos]
        return "250 OK"

    def __enter__(self):
        self.mails = []
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="localhost")
        self._controller.start()
        self.address = (
            f"mailto://127.0.0.1:{port}?smtp=127.0.0.1&from=watch@example.org"
            "&to=engineer@example.org"
        )
        return self

    def __exit__(self, *_):
        self._controller.stop()
