"""One browser session's work: the only truth, which widgets merely show."""

import datetime as dt
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.errors import InputError
from cdfpca_core.explain.result import Result
from cdfpca_core.project import store
from cdfpca_core.project.archive import load_project
from cdfpca_core.project.work import Project
from cdfpca_core.record.table import Table
from cdfpca_core.sample import example_project
from cdfpca_core.settings import Settings
from pages.components import text

KEY_PARAMETER = "work"


@dataclass
class Work:
    """``key`` names the saved file; the untouched example has none.

    ``view`` holds what is being looked at, which is not saved. ``messages`` wait for the next
    run, each as a Streamlit call and its Markdown.
    """

    project: Project = field(default_factory=example_project)
    key: str | None = None
    view: dict[str, Any] = field(default_factory=dict)
    messages: list[tuple[Callable[[str], object], str]] = field(default_factory=list)
    save_problem: str = ""
    _saved: Project | None = None
    _stamp: tuple[int, int] | None = None
    _result: tuple[Project, Result] | None = None
    # A run that a newer one has overtaken goes on in its own thread until it next draws.
    _lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def table(self) -> Table:
        return self.project.readings(SHARED_CACHE)

    @property
    def settings(self) -> Settings:
        return self.project.chosen_settings()

    def result(self) -> Result:
        """The charts under the present settings, fitting whatever they call for."""
        project, known = self.project, self._result
        if known and known[0].charts_like(project):
            return known[1]
        first = " After an installation, the first fit takes up to a minute." if not known else ""
        with st.spinner(f"Fitting the model and setting the limit…{first}", show_time=True):
            fitted = project.fitted(SHARED_CACHE)
            result = fitted.result(SHARED_CACHE)
        with self._lock:
            if self.project is project:
                self.project, self._result = fitted, (fitted, result)
        return result

    def change(self, project: Project) -> None:
        with self._lock:
            self.project, self.key = project, self.key or store.new_key()

    def set(self, **settings: Any) -> None:
        self.change(replace(self.project, settings=replace(self.settings, **settings)))

    def start(self, project: Project | None) -> None:
        """Turn to another project, or the example. What was saved stays at its own address."""
        with self._lock:
            if self.key and store.stamp(store.stored_path(self.key)):
                address = f"?{KEY_PARAMETER}={self.key}"
                self.messages.append((st.info, f"Your [earlier work]({address}) is still saved."))
            self.project = project or example_project()
            self.key = store.new_key() if project else None
            self.view, self._saved, self._stamp = {}, None, None

    def refresh(self) -> None:
        """Take up what the saved file holds, if another tab or an earlier visit has written it."""
        with self._lock:
            path = store.stored_path(self.key)
            stamp = store.stamp(path)
            if path and stamp and stamp != self._stamp:
                try:
                    self.project = self._saved = load_project(path)
                    self._stamp = stamp
                    # Reading this tab's upload again would drop what the other has added.
                    self.view.pop("upload", None)
                except InputError as error:
                    # Under a new key, the file that would not open is never overwritten.
                    self.key = store.new_key() if self._saved else None
                    self.complain(error)

    def save(self) -> None:
        with self._lock:
            path, project = store.stored_path(self.key), self.project
            if path and project is not self._saved:
                try:
                    store.keep(project, path)
                    self._saved, self._stamp, self.save_problem = project, store.stamp(path), ""
                except InputError as error:
                    self.save_problem = str(error)

    def complain(self, problem: object) -> None:
        self.messages.append((st.error, text.message(problem)))

    @property
    def response(self) -> str | None:
        """The response being looked at, or None for all of them together."""
        chosen = self.view.get("response")
        return chosen if chosen in self.settings.responses else None

    @property
    def first_response(self) -> str:
        """The response being looked at, or else the first that has not failed to fit."""
        names, model = self.settings.responses, self.project.model
        usable = [name for name in names if not model or name not in model.failures] or names
        return next((name for name in usable if name == self.response), usable[0])

    def day(self, result: Result) -> dt.date:
        """The day being looked at: at first the latest episode's peak, or the last scored day."""
        dates = result.chart["date"]
        chosen = self.view.get("day")
        if chosen and dates.iloc[0].date() <= chosen <= dates.iloc[-1].date():
            return chosen
        if result.episode_list:
            return result.episode_list[-1].peak
        return dates[result.chart["t2"].last_valid_index() or 0].date()


def current_work() -> Work:
    """This session's work, which the page's address is made to name."""
    if "work" not in st.session_state:
        work, key = Work(), st.query_params.get(KEY_PARAMETER)
        if store.stamp(store.stored_path(key)):
            work.key = key
        elif key:
            work.messages.append(
                (st.warning, "No work is saved at this address, so this is the example.")
            )
        st.session_state["work"] = work
    work = st.session_state["work"]
    work.refresh()
    if not store.stored_path(work.key):
        st.query_params.pop(KEY_PARAMETER, None)
    elif st.query_params.get(KEY_PARAMETER) != work.key:
        st.query_params[KEY_PARAMETER] = work.key
    return work
