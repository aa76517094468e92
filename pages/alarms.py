"""Is it the bridge, the weather or the sensor?"""

import streamlit as st

from pages.components import decisions, episodes
from pages.components.navigation import open_page

work = open_page()
result = work.result()

why = episodes.navigator(work, result)
episodes.facts(result, why)
episodes.pictures(work, result, why)
evidence, decision = st.columns([3, 2], gap="large")
with evidence:
    episodes.components(why)
with decision:
    decisions.note_editors(work, why)
decisions.all_notes(work)
decisions.going_on(work)
