"""Upload files, choose the columns and look at the readings."""

import streamlit as st

from cdfpca_core.record.export import to_csv
from cdfpca_core.simulation.example import example_table
from pages.components.data import adding, plots
from pages.components.data.columns import column_choice
from pages.components.data.data_check import answer, data_check, reading_account
from pages.components.data.uploads import is_marking, uploader
from pages.components.frame import link, open_tab
from pages.components.navigation import open_page

work = open_page()

if not is_marking(work):
    answer(work)
uploader(
    work,
    "Upload readings as your logger wrote them: a time, a response, and any temperature or load",
    "CSV or other text, TOA5, HOBO, LabVIEW, xlsx, xls, ods, Parquet, archives of these, the KW51 "
    "download, or a saved .cdfpca project. Several files are joined.",
)
if is_marking(work):
    st.stop()
column_choice(work)
if work.project.simulated:
    st.download_button(
        "Download this example as a sample file",
        lambda: to_csv(example_table().frame),
        "simulated_bridge.csv",
        "text/csv",
        help="Simulated data in the plainest format that cdfpca reads.",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )
elif work.project.settings:
    if work.settings.covariate is None:
        st.caption("If the temperature is in a file of its own, upload that too.")
    link("setup", "Next: choose the training period, which is only guessed at first")

sections = {
    "Data check": data_check,
    "How it was read": reading_account,
    "Added and taken out": adding.revisions,
}
if work.project.settings is None:
    open_tab(work, "checks_tab", sections)
else:
    load = "temperature" if work.settings.covariate else "load or season"
    pictures = {
        "Series": plots.series,
        f"Against {load}": plots.against_temperature,
        "Daily curves": plots.daily_profiles,
        "Gaps": plots.gaps,
    }
    open_tab(work, "data_tab", {**pictures, **sections})
