"""The fitted model in pictures."""

import numpy as np
import streamlit as st

from cdfpca_core.explain.support import training_support
from cdfpca_core.figures import mean, scatter
from cdfpca_core.pipeline.monitoring import Track
from pages.components import text
from pages.components.controls import viewing
from pages.components.frame import plot
from pages.components.setup.tuning import needs_curves
from pages.components.state import Work


def chosen_track(work: Work) -> Track:
    return work.result().run.tracks[work.first_response]


def mean_terms(work: Work) -> None:
    track = chosen_track(work)
    for index, term in enumerate(track.model.mean.terms):
        if index % 2 == 0:
            places = st.columns(2)
        with places[index % 2]:
            symbol = {"temperature": ", f(x)", "hour": ", α(t)"}.get(term.kind, "")
            st.markdown(f"**{text.plain(f'Effect of {term.label}{symbol}')}**")
            plot(mean.term_figure(work.table, track, index), f"term{index}")


def covariance(work: Work) -> None:
    track = chosen_track(work)
    if needs_curves(track.model):
        return
    z = _temperature(work, track)
    left, right = st.columns(2, gap="large")
    with left:
        plot(scatter.eigenfunctions_at(track.model, z), "all_eigenfunctions")
        st.caption("All the eigenfunctions that the chart watches, at this temperature.")
    with right:
        plot(scatter.covariance_surface(track.model, z), "covariance")
        st.caption("The covariance behind them: how closely two hours of one day move together.")


def scores(work: Work) -> None:
    track = chosen_track(work)
    component = _component(work, track)
    before, after, memory = st.columns(3)
    with before:
        plot(scatter.scores(work.table, track, component, standardised=False), "raw_scores")
        st.caption("Phase I scores. They may fan out in the cold.")
    with after:
        plot(scatter.scores(work.table, track, component, standardised=True), "scores")
        st.caption("Standardised, they should form an even band.")
    with memory:
        plot(scatter.score_autocorrelation(track.model, component), "autocorrelation")
        st.caption("Bars beyond the dotted lines: a day resembles those before it.")


def _component(work: Work, track: Track) -> int:
    options = range(track.model.eigensystem.components)
    chosen = st.segmented_control(
        "Component",
        options,
        required=True,
        format_func=lambda index: str(index + 1),
        help="The first explains the most variation.",
        **viewing(work, "component", 0, options),
    )
    return chosen or 0


def _temperature(work: Work, track: Track) -> float:
    driver = track.model.driver
    if not driver.active:
        return 0.0
    support = training_support(track)
    fine = support.step / 5
    steps = np.arange(np.ceil(driver.low / fine), np.floor(driver.high / fine) + 1) * fine
    options = [float(f"{z + 0.0:.10g}") for z in steps]
    return st.select_slider(
        text.plain(scatter.driver_title(work.table, track.model)),
        options,
        format_func="{:.10g}".format,
        help="Slide through the range of Phase I.",
        **viewing(work, "z", options[len(options) // 2], options),
    )
