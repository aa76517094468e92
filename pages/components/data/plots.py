"""The readings in pictures."""

import numpy as np
import pandas as pd
import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.figures import readings
from cdfpca_core.model.profiles import Profiles
from cdfpca_core.pipeline.fitting import response_profiles
from cdfpca_core.pipeline.sensors import faults_in_use
from pages.components.controls import one_response
from pages.components.frame import plot
from pages.components.state import Work


def chosen_profiles(work: Work) -> Profiles:
    name = one_response(work, work.settings.responses)
    return response_profiles(work.table, work.settings, name, SHARED_CACHE)


def series(work: Work) -> None:
    name = chosen_profiles(work).name
    faults = faults_in_use(work.table, work.settings, SHARED_CACHE)
    plot(readings.series(work.table, name, work.settings, faults), "series")
    st.caption("A long series is drawn by the highest and lowest reading of each stretch.")


def against_temperature(work: Work) -> None:
    figure = readings.against_temperature(work.table, chosen_profiles(work), work.settings)
    plot(figure, "against_temperature")
    st.caption("Points that would cover each other are drawn once.")


def daily_profiles(work: Work) -> None:
    plot(readings.daily_profiles(work.table, chosen_profiles(work)), "daily_profiles")
    st.caption(f"One curve per day; at most {readings.MOST_PROFILES} are drawn, cold to warm.")


def gaps(work: Work) -> None:
    profiles = chosen_profiles(work)
    st.markdown(f"**{profiles.usable.sum():,} of {len(profiles.dates):,} days** can be used.")
    plot(readings.gap_map(profiles), "gaps")
    if len(out := np.flatnonzero(~profiles.usable)):
        days = {"Day left out": profiles.dates[out].astype(str), "Why": profiles.reason[out]}
        st.dataframe(pd.DataFrame(days), hide_index=True)
