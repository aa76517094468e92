import json
import sys
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from pages.components.state import Work

APP = str(Path(__file__).resolve().parents[2] / "app.py")


class Dashboard:
    """The app without a browser. Every run must end without a fault."""

    def __init__(self, project=None, key=None, name=None):
        self.app = AppTest.from_file(APP, default_timeout=120)
        if project:
            self.app.session_state["work"] = Work(project)
        if key:
            self.app.query_params["work"] = key
        if name:
            self.app.query_params["project"] = name
        self.run()

    @property
    def work(self):
        return self.app.session_state["work"]

    @property
    def errors(self):
        return [readable(error.value) for error in self.app.error]

    def run(self, _=None):
        self.app.run()
        assert not self.app.exception
        assert not any("fault in cdfpca" in error for error in self.errors)
        return self

    def go(self, page, tab=None):
        if tab:
            self.work.view[f"{page}_tab"] = tab
        return self.run(self.app.switch_page(f"pages/{page}.py"))

    def set(self, kind, key, value):
        return self.run(getattr(self.app, kind)(key=key).set_value(value))

    def press(self, label):
        return self.run(next(b for b in self.app.button if label in readable(b.label)).click())

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        return self.run(self.app.file_uploader[0].set_value([(name, content, "text/plain")]))

    def pick(self, key, row):
        """AppTest cannot click a table, so this sends what the browser would."""
        (table,) = (each for each in self.app.dataframe if each.key == key)
        states = self.app._tree.get_widget_states()
        selection = {"selection": {"rows": [row], "columns": [], "cells": []}}
        states.widgets.add(id=table.proto.id, string_value=json.dumps(selection))
        self.app._run(states)
        return self.run()

    def figure(self, key):
        (chart,) = (c for c in self.app.get("plotly_chart") if c.proto.id.endswith(f"-{key}"))
        return json.loads(chart.proto.spec)

    def text(self):
        kinds = ("markdown", "caption", "text", "info", "success", "warning", "error")
        return "\n".join(readable(e.value) for kind in kinds for e in getattr(self.app, kind))


def readable(markdown):
    return markdown.replace("\\", "").replace("\u2060", "")


@pytest.fixture
def dashboard(tmp_path, monkeypatch):
    # Streamlit leaves its script as the main module, which later spawned processes would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setenv("CDFPCA_DATA_DIR", str(tmp_path))
    monkeypatch.delenv("CDFPCA_AUTOSAVE", raising=False)
    monkeypatch.delenv("CDFPCA_PROJECTS", raising=False)
    return Dashboard
