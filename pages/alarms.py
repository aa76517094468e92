"""What has happened, and is it the structure, the weather or the sensor?"""

import streamlit as st

from pages.components.alarms import day, decisions, incident_table
from pages.components.navigation import open_page

work = open_page()
result = work.result()
incident = work.incident(result)

left, right = st.columns(2, gap="medium")
with left:
    incident_table.tables(work, result, incident)
if incident:
    status = work.project.statuses(result)[incident.key]
    with right:
        incident_table.account(work, result, status)
    with left:
        decisions.incident_notes(work, status)
else:
    with right:
        day.without_incident(work, result)
    with left:
        decisions.day_notes(work, work.day(result))
day.close_up(work, result, incident)
decisions.all_notes(work, result)
decisions.going_on(work)
