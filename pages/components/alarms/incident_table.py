"""The incidents as a table, worst first, and the one that is chosen from it."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from cdfpca_core.explain.incidents.incident import Incident
from cdfpca_core.explain.incidents.listing import (
    evidence_sentence,
    folded_title,
    main_and_folded,
    table_row,
)
from cdfpca_core.explain.notes import IncidentStatus
from cdfpca_core.explain.result import Result
from cdfpca_core.figures.incidents import picture
from cdfpca_core.record.account import counted
from pages.components import text
from pages.components.controls import viewing
from pages.components.frame import clickable_plot, plot
from pages.components.state import Work

# With more rows the table scrolls, so that the status stays on the first screen.
ROWS_SHOWN = 6
_ROW_PIXELS = 35


def tables(work: Work, result: Result, chosen: Incident | None) -> None:
    main, folded = main_and_folded(result.incident_list)
    if main:
        statuses = work.project.statuses(result)
        unsettled = sum(not statuses[incident.key].settled for incident in main)
        how_many = "all" if unsettled == len(main) > 1 else unsettled or "none"
        hint = " The worst is first; click a row to see it." * (len(main) > 1)
        st.markdown(f"**{counted(len(main), 'clear incident')}, {how_many} open.**{hint}")
        _table(work, result, main, chosen, "incidents")
    else:
        st.markdown("**No clear incident.**")
    if folded:
        inside = any(incident is chosen for incident in folded)
        fold = st.expander(folded_title(folded), **viewing(work, "weak_shown", inside))
        if fold.open:
            with fold:
                _table(work, result, folded, chosen, "weak_incidents")


def account(work: Work, result: Result, status: IncidentStatus) -> None:
    incident = status.incident
    show = st.warning if incident.clear and not status.settled else st.info
    show(text.message(incident.explanation))
    figure, caption, over_calendar = picture(result, incident, 380)
    if over_calendar:
        clickable_plot(
            figure,
            "incident_plot",
            lambda day, _: work.view.update(day=day, incident=incident.key, close_up=True),
        )
    else:
        plot(figure, "incident_plot")
    st.caption(text.plain(f"{caption} {evidence_sentence(incident)}"))


def _table(
    work: Work, result: Result, incidents: Sequence[Incident], chosen: Incident | None, key: str
) -> None:
    statuses, alone = work.project.statuses(result), not result.model.joint
    rows = [table_row(i, alone=alone) | {"Status": statuses[i.key].label} for i in incidents]

    def pick() -> None:
        selection = st.session_state[key]["selection"]
        if picked := [row for row, _ in selection["cells"]] or selection["rows"]:
            work.show_incident(incidents[picked[0]])

    marked = [row for row, incident in enumerate(incidents) if incident is chosen]
    st.session_state[key] = {"selection": {"rows": marked, "cells": []}}
    st.dataframe(
        pd.DataFrame(rows),
        hide_index=True,
        height="content" if len(rows) <= ROWS_SHOWN else int((ROWS_SHOWN + 1.5) * _ROW_PIXELS),
        key=key,
        on_select=pick,
        selection_mode=["single-row", "single-cell"],
    )
