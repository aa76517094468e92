"""One browser session's work: the only truth, which widgets merely show."""

import datetime as dt
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.errors import InputError
from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.listing import main_and_folded
from cdfpca_core.explain.result import Result
from cdfpca_core.project import store
from cdfpca_core.project.archive import load_project
from cdfpca_core.project.reconcile import reconcile
from cdfpca_core.project.work import Project
from cdfpca_core.record.table import Table
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.example import example_project
from cdfpca_core.watch import projects_folder
from pages.components import text

KEY_PARAMETER, NAME_PARAMETER = _PARAMETERS = "work", "project"


@dataclass
class Work:
    """``key`` names the private saved file; the untouched example has none. A project of the
    shared folder has no key either, and ``shared`` is its file.

    ``view`` holds what is being looked at, which is not saved. ``messages`` wait for the next
    run, each as a Streamlit call and its Markdown.
    """

    project: Project = field(default_factory=example_project)
    key: str | None = None
    shared: Path | None = None
    view: dict[str, Any] = field(default_factory=dict)
    messages: list[tuple[Callable[[str], object], str]] = field(default_factory=list)
    save_problem: str = ""
    _saved: Project | None = None
    _stamp: store.Stamp | None = None
    _result: tuple[Project, Result] | None = None
    # A run that a newer one has overtaken goes on in its own thread until it next draws.
    _lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def path(self) -> Path | None:
        return self.shared or store.stored_path(self.key)

    @property
    def name(self) -> str | None:
        return self.shared.parent.name if self.shared else None

    @property
    def address(self) -> dict[str, str]:
        """The query parameters that lead back to this work."""
        if self.name:
            return {NAME_PARAMETER: self.name}
        return {KEY_PARAMETER: self.key} if self.key and self.path else {}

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
            self.project = project
            if not self.shared:
                self.key = self.key or store.new_key()

    def set(self, **settings: Any) -> None:
        self.change(replace(self.project, settings=replace(self.settings, **settings)))

    @contextmanager
    def up_to_date(self) -> Iterator[None]:
        """For a change that must see the latest readings. Nobody else writes until it is saved."""
        path = self.path
        with self._lock, store.write_lock(path) if path and store.stamp(path) else nullcontext():
            self.refresh()
            yield
            self.save()

    def start(self, project: Project | None) -> None:
        """Turn to another project, or the example. What was saved stays at its own address."""
        with self._lock:
            self._leave()
            self.project = project or example_project()
            self.key = store.new_key() if project else None

    def open(self, address: Mapping[str, str]) -> None:
        """Turn to the work at a page's address. If there is none, say so and stay."""
        key, name = address.get(KEY_PARAMETER), address.get(NAME_PARAMETER)
        try:
            shared = projects_folder.project_path(name) if name else None
            path = shared if name else store.stored_path(key)
            stamp = store.stamp(path)
            if path is None or stamp is None:
                raise InputError("No work is saved at this address.")
            project = load_project(path)
        except InputError as error:
            shown = self.name or ("the example" if self.project.simulated else "your own work")
            self.complain(f"{error} What you see here is {shown}.")
            return
        with self._lock:
            self._leave()
            self.key, self.shared = None if shared else key, shared
            self.project, self._saved, self._stamp = project, project, stamp

    def _leave(self) -> None:
        if self._saved:
            self.save()
        if self.key and store.stamp(self.path):
            address = f"monitor?{KEY_PARAMETER}={self.key}"
            self.messages.append((st.info, f"Your [earlier work]({address}) is still saved."))
        self.view, self.save_problem = {}, ""
        self.shared = self._saved = self._stamp = None

    def refresh(self) -> None:
        """Merge in what another tab, or ``cdfpca watch``, has saved since."""
        with self._lock:
            path = self.path
            stamp = store.stamp(path)
            if not path or not stamp or stamp == self._stamp:
                return
            try:
                theirs = load_project(path)
            except InputError as error:
                # The file that would not open is never overwritten.
                self.key = None if self.shared else store.new_key()
                self.complain(error)
                return
            self.project = reconcile(self._saved or self.project, self.project, theirs)
            self._saved, self._stamp = theirs, stamp
            # Reading this tab's upload again would drop what the other has added.
            self.view.pop("upload", None)

    def save(self) -> None:
        with self._lock:
            path, project = self.path, self.project
            if path and project is not self._saved:
                try:
                    self._stamp = self._write(project, path)
                    self._saved, self.save_problem = project, ""
                except InputError as error:
                    self.save_problem = str(error)

    def _write(self, project: Project, path: Path) -> store.Stamp | None:
        """The file's new stamp, or None if it also holds another writer's changes.

        Those are left for the next `refresh`, so that the work stays what the page shows.
        """
        if self.shared and not store.stamp(path):
            raise InputError(
                f"{self.name} is no longer among the structures. Keep it under a name."
            )
        with store.write_lock(path):
            overtaken = store.stamp(path) not in (None, self._stamp)
            if overtaken:
                project = reconcile(self._saved or project, project, load_project(path))
            store.keep(project, path)
            return None if overtaken else store.stamp(path)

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
        """The day being looked at: at first one of the worst incident, or the last scored day."""
        dates = result.chart["date"]
        chosen = self.view.get("day")
        if chosen and dates.iloc[0].date() <= chosen <= dates.iloc[-1].date():
            return chosen
        if incident := self.incident(result):
            return result.telling_day(incident)
        return dates[result.chart["t2"].last_valid_index() or 0].date()

    def incident(self, result: Result) -> Incident | None:
        """The one that was picked, or else that of the chosen day. At first, the worst open one."""
        statuses = self.project.statuses(result)
        if picked := statuses.get(self.view.get("incident", "")):
            return picked.incident
        if "day" in self.view:
            return result.incident_on(self.view["day"])
        main, folded = main_and_folded(result.incident_list)
        return min(main or folded, key=lambda each: statuses[each.key].settled, default=None)

    def show_day(self, day: dt.date) -> None:
        self.view.update(day=day, incident="", close_up=True)

    def show_incident(self, incident: Incident) -> None:
        self.view.update(day=self.result().telling_day(incident), incident=incident.key)


def current_work() -> Work:
    """This session's work, which the page's address is made to name."""
    if "work" not in st.session_state:
        st.session_state["work"] = Work()
    work = st.session_state["work"]
    asked = {name: value for name, value in st.query_params.items() if name in _PARAMETERS}
    if asked and asked != work.address and _is_a_visit(work, asked):
        work.open(asked)
    st.session_state["visited"] = st.context.url
    work.refresh()
    if asked != work.address:
        others = {name: value for name, value in st.query_params.items() if name not in asked}
        st.query_params.from_dict(others | work.address)
    return work


def _is_a_visit(work: Work, asked: Mapping[str, str]) -> bool:
    """Whether a link or Back has led to this address. Otherwise it merely lags behind the work.

    Back does not exchange one private work for an earlier one, which would look like a loss.
    """
    if "visited" not in st.session_state:
        return True
    moved = st.context.url != st.session_state["visited"]
    return moved and (NAME_PARAMETER in asked or work.shared is not None)
