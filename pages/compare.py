"""CAFDA against CD-FPCA, as published and cross-fitted."""

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.figures.charts import comparison
from cdfpca_core.pipeline.comparison import compare, comparison_sentence, comparison_table
from pages.components import text
from pages.components.controls import log_axis, pick_response, plain_setting
from pages.components.frame import link, plot
from pages.components.navigation import open_page

work = open_page()
result, settings = work.result(), work.settings

answer = st.container()
left, right = st.columns([3, 2], gap="medium")
with right:
    response = pick_response(work, list(result.run.tracks), whole=True)
with answer, st.spinner("Fitting the other two methods…"):
    charts = compare(result.run, result.table, response, SHARED_CACHE)
answer.markdown(text.plain(comparison_sentence(charts, settings)))
with right:
    st.table(comparison_table(charts, settings).rename(index=text.plain))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        plain_setting(work, "cold_threshold")
        log = log_axis(work)
    st.caption(
        "CAFDA corrects only the mean for temperature. CD-FPCA corrects the scatter too. "
        "Cross-fitted, its limit is set on days that the model has not seen. A chart's memory can "
        "keep it in alarm for a few days after an event."
    )
    if not settings.events:
        link("setup", "Name known events on Set-up to compare delays")
with left:
    unit = result.temperature_unit
    plot(comparison(charts, settings, unit, log=log), "comparison")
