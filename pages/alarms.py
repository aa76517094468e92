"""Is it the bridge, the weather or the sensor?"""

import streamlit as st

from pages.components.alarms import alarm_list, changes, decisions, episodes
from pages.components.controls import pick_response
from pages.components.navigation import open_page

work = open_page()
result = work.result()

with st.container(horizontal=True, vertical_alignment="bottom"):
    day, change = alarm_list.navigator(work, result)
    response = None if change else pick_response(work, list(result.run_on(day).tracks), whole=True)
if change:
    changes.facts(result, change)
    evidence, decision = st.columns([2, 1], gap="large")
    with evidence:
        changes.picture(work, result, change)
    span = change.span
else:
    why = result.explain(day, response)
    episodes.facts(result, why)
    episodes.pictures(work, result, why)
    evidence, decision = st.columns([3, 2], gap="large")
    with evidence:
        episodes.components(why)
    span = (why.episode.start, why.episode.end) if why.episode else (day, day)
with decision:
    decisions.note_editors(work, span)
decisions.all_notes(work)
decisions.going_on(work)
