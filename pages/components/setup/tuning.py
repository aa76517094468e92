"""The settings of the fit: smoothing, cleaning and the expert's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from cdfpca_core.figures import charts, scatter
from cdfpca_core.model.covariance.bandwidths import TIME_CANDIDATES_HOURS
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.record.account import counted
from pages.components import text
from pages.components.controls import guarded, one_response, plain_setting, stepped_setting
from pages.components.frame import plot
from pages.components.state import Work

TIME_STEPS_HOURS = (*TIME_CANDIDATES_HOURS, 0.4, 0.6, 1, 1.5, 2.5, 4, 6.5, 8, 10)
_FIT_SETTINGS = ("bandwidth_hours", "bandwidth_covariate", "components")


def needs_curves(model: ResponseModel) -> bool:
    """Whether the response has no daily curves. If so, a notice stands in for the view."""
    if model.sparse:
        st.info(
            text.plain(
                f"This view needs daily curves, and {model.name} has too few readings or "
                "temperatures a day for them. Its chart watches one score: the day's level."
            )
        )
    return model.sparse


def smoothing(work: Work) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        answer = st.container()
        back_to_automatic(work)
    result = work.result()
    answer.markdown(text.plain(work.project.verdict(result).headline))
    model = result.model.response(one_response(work, list(result.run.tracks)))
    if needs_curves(model):
        return
    fit_sliders(work, model)
    chart, surface = st.columns([2, 1])
    unit = result.temperature_unit
    with chart:
        figure = charts.control_chart(result.chart, work.settings, unit, height=380)
        plot(figure, "tuned_chart")
    if model.driver.active:
        with surface:
            plot(scatter.bandwidth_surface(model), "bandwidths")
    system = model.eigensystem
    surface.caption(
        f"{counted(system.components, 'component')} cover {system.explained:.0%} of the day-to-day "
        "variation. The best bandwidths are those that predict held-out days best."
    )


def fit_sliders(work: Work, model: ResponseModel) -> None:
    """A row of sliders for both bandwidths and the number of components."""
    search, system = model.search, model.eigensystem
    in_time, in_z, count = st.columns(3, gap="large")
    with in_time:
        stepped_setting(work, "bandwidth_hours", [*TIME_STEPS_HOURS, *search.hours], search.best[0])
    with count:
        stepped_setting(work, "components", range(1, len(system.shares) + 1), system.components)
    if not model.driver.active:
        in_z.caption("The scatter is not set to depend on temperature, so it has one bandwidth.")
        return
    between = np.sqrt(search.covariate[1:] * search.covariate[:-1])
    steps = [float(f"{step:.2g}") for step in (*between, search.covariate[0] / 2)]
    with in_z:
        stepped_setting(work, "bandwidth_covariate", [*search.covariate, *steps], search.best[1])


def back_to_automatic(work: Work) -> None:
    """The button that undoes :func:`fit_sliders`."""
    st.button(
        "Back to automatic",
        help="Let cross-validation choose the bandwidths, and the variance the components.",
        on_click=guarded(work, lambda: work.set(**dict.fromkeys(_FIT_SETTINGS))),
        disabled=all(getattr(work.settings, name) is None for name in _FIT_SETTINGS),
    )


def cleaning(work: Work) -> None:
    for place, section in zip(st.columns(2, gap="large"), (_screening, _set_aside), strict=True):
        with place:
            section(work)


def _screening(work: Work) -> None:
    plain_setting(work, "screen_spikes")
    if not work.settings.screen_spikes:
        st.caption(
            "A wrongly identified reading can raise an alarm by itself. Screening ignores it, in "
            "both phases, if a later reading of the same day is back in line."
        )
        return
    days = work.result().run.tracks[work.first_response].days
    if days.screened:
        values = days.screened.values
        day, slot = np.nonzero(np.isfinite(values))
        name = text.plain(days.profiles.name)
        st.markdown(f"Screened from {name}: **{counted(len(day), 'reading')}**.")
        columns = {"Day": days.profiles.dates[day].astype(str), "Hour": days.profiles.hours[slot]}
        st.dataframe(pd.DataFrame(columns | {"Reading": values[day, slot]}), hide_index=True)


def _set_aside(work: Work) -> None:
    plain_setting(work, "clean_phase1")
    if not work.settings.clean_phase1:
        st.caption(
            "A few wrongly identified readings or odd days in Phase I raise the limit and blunt "
            "the chart. Cleaning keeps them from the fit, and lists them here."
        )
        return
    result = work.result()
    model = result.model.response(one_response(work, list(result.run.tracks)))
    if aside := model.set_aside:
        st.markdown(
            f"Set aside from training: **{counted(len(aside.reading_values), 'reading')}** and "
            f"**{counted(len(aside.days), 'whole day')}**. They are still charted."
        )
        single, whole = st.columns([2, 1])
        columns = {"Day": aside.reading_dates.astype(str), "Hour": aside.reading_hours}
        single.dataframe(pd.DataFrame(columns | {"Reading": aside.reading_values}), hide_index=True)
        whole.dataframe(pd.DataFrame({"Whole day": aside.days.astype(str)}), hide_index=True)


def expert(work: Work) -> None:
    st.caption("The defaults suit most structures.")
    groups = {
        "Daily curves": ("grid_minutes", "interpolation_hours", "min_readings"),
        "Model": ("method", "estimator", "explained_variance", "mean_refit"),
        "Limit": ("bootstrap_runs", "seed"),
    }
    for title, names in groups.items():
        with st.expander(title, expanded=True):
            for place, name in zip(st.columns(4, vertical_alignment="bottom"), names, strict=False):
                with place:
                    plain_setting(work, name)
    st.button(
        "Refit now",
        help="Added data never changes the model by itself. Refit if it fills gaps in Phase I.",
        on_click=guarded(work, lambda: work.change(replace(work.project, model=None))),
    )
