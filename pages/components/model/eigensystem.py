"""The view that Model opens on: eigenfunctions, eigenvalues and the sliders that shape them."""

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE, fingerprint
from cdfpca_core.explain.components import component_bands, driver_value
from cdfpca_core.explain.support import FEW_DAYS, training_support
from cdfpca_core.figures.eigensystem import PANELS, eigenfunctions, eigenvalues
from cdfpca_core.model.covariance.bands import Bands
from cdfpca_core.pipeline.fitting import ResponseModel
from cdfpca_core.pipeline.monitoring import Track
from pages.components import text
from pages.components.controls import bound, plain_setting, viewing
from pages.components.frame import plot
from pages.components.model.plots import chosen_track
from pages.components.setup import tuning
from pages.components.state import Work


def view(work: Work) -> None:
    track = chosen_track(work)
    model = track.model
    if not model.sparse:
        with st.container(horizontal=True, vertical_alignment="center", gap="medium", wrap=False):
            with st.container():
                tuning.fit_sliders(work, model)
            with st.container(width=190):
                plain_setting(work, "estimator")
            tuning.back_to_automatic(work)
    shapes, sizes = (st.container(), st.container()) if model.sparse else st.columns([5, 3])
    with st.container(horizontal=True, vertical_alignment="center", gap="medium", wrap=False):
        first = _first_shown(work, model)
        bands = _requested_bands(work, model)
        several = model.driver.active and not model.sparse
        banded = _banded_marks(work, track) if bands and several else None
        if model.driver.active:
            st.caption(f"Dotted curves rest on fewer than {FEW_DAYS} days. Do not rely on them.")
    with shapes:
        if not tuning.needs_curves(model):
            figure = eigenfunctions(work.table, track, bands, banded=banded, first=first)
            plot(figure, "eigenfunctions")
    with sizes:
        plot(eigenvalues(work.table, track, bands), "eigenvalues")


def _requested_bands(work: Work, model: ResponseModel) -> Bands | None:
    """A request holds for one fit only, so no slider ever waits for bands."""
    fit = fingerprint(model.eigensystem)

    def ask(wanted: bool) -> None:
        work.view["banded_fit"] = fit if wanted else None

    wanted = st.toggle(
        "90 % bands",
        help="Where the true curves lie, judged by resampling blocks of training days. Where the "
        "scatter rises steeply in frost, they hold the truth only about four times in five. They "
        "take a moment to compute, so moving a slider turns them off.",
        **bound(work, "bands", work.view.get("banded_fit") == fit, ask),
    )
    if not wanted:
        return None
    with st.spinner("Resampling the training days…", show_time=True):
        return component_bands(work.result(), model.name, SHARED_CACHE)


def _banded_marks(work: Work, track: Track) -> list[float]:
    """Five bands in one panel would hide each other, so at first the outer two are drawn."""
    marks = training_support(track).marks.tolist()
    chosen = st.segmented_control(
        "Bands of the eigenfunctions at",
        range(len(marks)),
        selection_mode="multi",
        format_func=lambda k: text.plain(driver_value(work.table, track.model, marks[k])),
        label_visibility="collapsed",
        help="The curves whose bands are drawn.",
        **viewing(work, "banded_marks", [0, len(marks) - 1]),
    )
    return [marks[k] for k in chosen]


def _first_shown(work: Work, model: ResponseModel) -> int:
    count = model.eigensystem.components
    if count <= PANELS:
        return 0

    def label(first: int) -> str:
        last = min(first + PANELS, count)
        numbers = f"{first + 1}–{last}" if last > first + 1 else str(last)
        return numbers if first else f"Components {numbers}"

    options = range(0, count, PANELS)
    chosen = st.segmented_control(
        "Eigenfunctions shown",
        options,
        required=True,
        format_func=label,
        label_visibility="collapsed",
        help="The first explain the most scatter.",
        **viewing(work, "first_eigenfunction", 0, options),
    )
    return chosen or 0
