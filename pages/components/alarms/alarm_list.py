"""Changes and alarm episodes in one list, and moving along it."""

import datetime as dt
from dataclasses import dataclass

import streamlit as st

from cdfpca_core.explain.changes import Change
from cdfpca_core.explain.result import Result
from cdfpca_core.record.account import counted
from pages.components.controls import bound, choice
from pages.components.setup.periods import DATE_FORMAT, date_limits
from pages.components.state import Work


@dataclass(frozen=True)
class Item:
    """``day`` is the one to look at: an episode's peak, or the day on which a change was raised."""

    span: tuple[dt.date, dt.date]
    day: dt.date
    title: str
    change: Change | None = None

    @property
    def key(self) -> dt.date | tuple[dt.date, str]:
        return (self.day, self.change.response) if self.change else self.day


def navigator(work: Work, result: Result) -> tuple[dt.date, Change | None]:
    """Choose an episode, a change or any day. Call it within a horizontal container."""
    items = [Item((e.start, e.end), e.peak, f"{e.title}, alarm") for e in result.episode_list]
    items += [Item(c.span, c.date, c.title, c) for c in result.change_list]
    items.sort(key=lambda item: item.span[0])
    day, here = _chosen(work, result, items)
    before = items.index(here) if here else sum(item.span[0] < day for item in items)
    after = before + bool(here)
    by_key = {item.key: item for item in items}

    def show(item: Item) -> None:
        work.view.update(day=item.day, change=item.key)

    def step(label: str, target: list[Item], icon: str) -> None:
        st.button(
            label,
            icon=f":material/{icon}:",
            help=f"The {label.lower()} episode or change.",
            disabled=not target,
            on_click=lambda: show(target[0]),
        )

    step("Previous", items[:before][-1:], "chevron_left")
    choice(
        work,
        "episode",
        {i.key: f"{i.title}: {work.project.status_between(*i.span)}" for i in items},
        here and here.key,
        lambda key: show(by_key[key]),
        label=f"{counted(len(result.episode_list), 'episode')} and "
        + counted(len(result.change_list), "change"),
        placeholder="This day is in no episode" if items else "No alarm and no change",
        help="An episode is a run of days that differ from Phase I. A change is a step, a faster "
        "drift or an excursion, against the days just before it.",
    )
    step("Next", items[after:][:1], "chevron_right")
    st.date_input(
        "Day",
        format=DATE_FORMAT,
        width=140,
        help="Any day, in alarm or not.",
        **date_limits(work),
        **bound(work, "any_day", day, lambda date: work.view.update(day=date, change=None)),
    )
    return day, here.change if here else None


def _chosen(work: Work, result: Result, items: list[Item]) -> tuple[dt.date, Item | None]:
    """At first whatever ends last. On a day with both, the episode, unless a change was picked."""
    if "day" not in work.view and items:
        latest = max(items, key=lambda item: (item.span[1], not item.change))
        return latest.day, latest
    day = work.day(result)
    here = [item for item in items if item.span[0] <= day <= item.span[1]]
    picked = work.view.get("change")
    return day, min(here, key=lambda item: (item.key != picked, bool(item.change)), default=None)
