"""What else the mean and the scatter could depend on, judged on held-out days."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.explain.advice import driver_sentence, rank_drivers, term_gains
from cdfpca_core.explain.recommendation import recommend
from cdfpca_core.figures import scatter
from cdfpca_core.pipeline.suggestion import with_roles
from cdfpca_core.settings import DRIVERS, SPECS
from pages.components import text
from pages.components.controls import bound, choice, plain_setting, setting
from pages.components.frame import plot
from pages.components.setup import recommendation
from pages.components.state import Work


def mean_advice(work: Work) -> None:
    advice, choices = st.columns([5, 2], gap="large")
    with choices:
        _mean_choices(work)
    with advice:
        name = work.first_response
        with st.spinner("Trying each term on later days of Phase I…"):
            gains = term_gains(work.table, work.settings, name, SHARED_CACHE)
            found = recommend(work.table, work.settings, SHARED_CACHE)
        st.markdown(
            f"On held-out days the mean explains **{gains.attrs['r_squared']:.0%}** of the "
            "variation."
        )
        recommendation.offer(work, found)
        recommendation.recommended(work, anything=bool(found.choices))
        titles = {"term": "Term", "in_model": "In the model", "gain": "Adds to held-out R²"}
        shown = gains.round(3).rename(columns=titles | {"remark": "Remark"})
        st.dataframe(shown[[*titles.values(), "Remark"]], hide_index=True)


def driver_advice(work: Work) -> None:
    settings = work.settings
    advice, choices = st.columns([3, 1], gap="large")
    options: dict[tuple[str, str | None], str] = {
        (kind, None): DRIVERS[kind] for kind in settings.drivers if kind != "column"
    }
    if settings.covariate is None:
        options["min", None] = "the season"
    for name in work.table.frame.columns:
        if name not in settings.responses:
            options["column", name] = f"daily mean of {name}"
    now = settings.driver, settings.driver_column if settings.driver == "column" else None
    options.setdefault(now, f"daily mean of {settings.driver_column}")

    def choose(option: tuple[str, str | None]) -> None:
        work.set(driver=option[0], driver_column=option[1], bandwidth_covariate=None)

    spec = SPECS["driver"]
    with choices:
        choice(work, "driver", options, now, choose, label=spec.label, help=spec.help)
    with advice:
        neutral = replace(settings, driver="min", driver_column=None).up_to("mean")
        with st.spinner("Trying each choice on held-out days…"):
            ranking = SHARED_CACHE(rank_drivers, work.table, neutral, work.first_response)
        st.markdown(text.plain(driver_sentence(ranking)))
        plot(scatter.driver_ranking(ranking), "drivers")


def _columns(
    work: Work, name: str, options: list[str], choose: Callable[[list[str]], None]
) -> None:
    arguments: dict[str, Any] = setting(work, name)
    arguments |= bound(work, name, list(getattr(work.settings, name)), choose)
    st.multiselect(options=options, placeholder="none", **arguments)


def _mean_choices(work: Work) -> None:
    settings = work.settings
    if settings.covariate:
        plain_setting(work, "thermal_memory")
        if settings.thermal_memory:
            fitted = work.project.model and work.project.model.responses[0].half_life_hours
            plain_setting(work, "half_life_hours", f"{fitted:g}" if fitted else "cross-validated")
        plain_setting(work, "slow_memory")
        plain_setting(work, "yearly_cycle")
    plain_setting(work, "trend")
    plain_setting(work, "weekday")
    used = (*settings.responses, settings.covariate)
    names = dict.fromkeys([*work.table.frame.columns, *settings.extra_covariates])
    if spare := [name for name in names if name not in used]:

        def choose(loads: list[str]) -> None:
            chosen = with_roles(work.table, settings, settings.responses, settings.covariate, loads)
            work.change(replace(work.project, settings=chosen))

        _columns(work, "extra_covariates", spare, choose)
    if loads := list(dict.fromkeys((*settings.further_loads, *settings.load_memory))):
        _columns(work, "load_memory", loads, lambda chosen: work.set(load_memory=chosen))
    if len(settings.covariates) > 1:
        pairs = [(), *combinations(settings.covariates, 2), settings.interaction]
        choice(
            work,
            "interaction",
            {pair: " × ".join(pair) or "none" for pair in pairs},
            settings.interaction,
            lambda pair: work.set(interaction=pair),
            label=SPECS["interaction"].label,
            help=SPECS["interaction"].help,
        )
