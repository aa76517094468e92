"""What the model has learnt from Phase I."""

from contextlib import suppress

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.errors import InputError
from cdfpca_core.explain.components import model_summary
from pages.components import text
from pages.components.controls import one_response
from pages.components.frame import link, open_tab
from pages.components.model import eigensystem, plots, suggestions
from pages.components.navigation import open_page

work = open_page()
advice = {
    "Improve the mean": suggestions.mean_advice,
    "What drives the scatter": suggestions.driver_advice,
}
try:
    result = work.result()
except InputError as error:
    if work.project.settings is None:
        raise
    # The choice that made the fit fail may be one of this page's, so those stay within reach.
    st.error(text.message(error))
    link("setup", "Check Phase I on Set-up")
    with suppress(InputError):
        open_tab(work, "advice_tab", advice)
    st.stop()

with st.container(horizontal=True, vertical_alignment="center", wrap=False):
    name = one_response(work, list(result.run.tracks))
    st.container().markdown(text.plain(model_summary(result, name, SHARED_CACHE)))
views = {
    "Eigenfunctions and eigenvalues": eigensystem.view,
    "Expected value": plots.mean_terms,
    "Covariance": plots.covariance,
    "Scores": plots.scores,
}
if result.model.response(name).sparse:  # It has no curves, so its loads come first.
    views = {"Expected value": plots.mean_terms} | views
open_tab(work, "model_tab", {**views, **advice})
