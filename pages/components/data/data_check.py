"""How the files were read, and what in them deserves a look."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.pipeline.sensors import faults_in_use
from cdfpca_core.quality.checks import CheckFinding, check_table
from cdfpca_core.quality.remedies import Remedy
from cdfpca_core.record.account import counted
from cdfpca_core.record.options import OPTION_SPECS
from cdfpca_core.settings import Period
from pages.components import text
from pages.components.controls import bullets, guarded
from pages.components.data.uploads import reading_again
from pages.components.state import Work

MOST_FINDINGS_SHOWN = 60
_LABELS = {spec.name: spec.label for spec in OPTION_SPECS}


def findings(work: Work) -> list[CheckFinding]:
    """Those about the columns in use come first."""
    settings, used = work.project.settings, _columns_in_use(work)
    if settings is None:
        return list(SHARED_CACHE(check_table, work.table))
    faults = faults_in_use(work.table, settings, SHARED_CACHE)
    in_use = (*settings.responses, *settings.inputs)
    found = SHARED_CACHE(check_table, work.table, settings.covariate, in_use, faults)
    return sorted(found, key=lambda finding: finding.column not in used)


def answer(work: Work) -> None:
    """What was read, and whether anything in the columns in use deserves a look."""
    frame, found, settings = work.table.frame, findings(work), work.project.settings
    pressing = [finding for finding in found if finding.column in _columns_in_use(work)]
    read = f"**{counted(len(frame), 'row')}** read"
    if len(frame):
        read += f", {frame.index[0]:%Y-%m-%d} to {frame.index[-1]:%Y-%m-%d}"
    check = f"{read}. The data check has **{counted(len(found), 'finding')}**"
    if not pressing:
        others = ", none of them in the columns in use" if found and settings else ""
        st.success(f"{check}{others}.")
        return
    first = "" if len(found) == 1 else ", first of all"
    _finding(work, "remedy", f"{check}{first}: {text.message(pressing[0].text)}", pressing[0])


def data_check(work: Work) -> None:
    found = findings(work)
    if not found:
        st.success("No stuck or implausible sensor, no isolated spike and no long gap was found.")
    else:
        st.caption(
            "In the columns in use, readings that only a faulty sensor can have given are left "
            "out. Nothing else is changed unless you ask for it, and nothing is deleted."
        )
    for number, finding in enumerate(found[:MOST_FINDINGS_SHOWN]):
        _finding(work, f"remedy{number}", text.message(finding.text), finding)
    if rest := found[MOST_FINDINGS_SHOWN:]:
        with st.expander(f"{len(rest)} more"):
            st.markdown(bullets([finding.text for finding in rest]))
    for number, applied in enumerate(work.project.remedies):
        what, undo = st.columns([3, 1], vertical_alignment="center")
        what.info(text.plain(f"Applied: {applied.label}."))
        action = guarded(work, partial(_toggle, work, applied))
        undo.button("Undo", key=f"undo{number}", help="Use the readings as read.", on_click=action)
    for period in work.settings.keep_readings if work.project.settings else ():
        what, undo = st.columns([3, 1], vertical_alignment="center")
        what.info(f"The readings from {period.start} to {period.end} are used as read.")
        action = guarded(work, partial(_toggle_kept, work, period))
        undo.button("Undo", f"unkeep{period}", "Leave the faulty ones out again.", action)


def reading_account(work: Work) -> None:
    table = work.table
    st.markdown(bullets([table.clock, *table.account.notes]))
    if table.account.earlier_files:
        st.caption(f"Not listed: {counted(table.account.earlier_files, 'earlier file')}.")
    for file in table.account.files[::-1]:
        title = f"{file.name} ({file.form}): {file.used:,} of {counted(file.rows, 'line')} used"
        with st.expander(text.plain(title), expanded=len(table.account.files) <= 2):
            guesses = [
                f"{_LABELS[g.option]}: {g.text}" for g in file.guesses if g.option in _LABELS
            ]
            st.text("\n".join([*guesses, *file.notes]))
            if file.groups:
                rows = [(g.count, g.outcome, g.reason, g.lines) for g in file.groups]
                frame = pd.DataFrame(rows, columns=["Lines", "Outcome", "Why", "Where"])
                st.dataframe(frame, hide_index=True)
    reading_again(work)


def _columns_in_use(work: Work) -> tuple[str | None, ...]:
    """None stands for the whole table."""
    settings = work.project.settings
    return (None, *settings.responses, *settings.covariates) if settings else (None,)


def _finding(work: Work, key: str, markdown: str, finding: CheckFinding) -> None:
    if finding.left_out and finding.start and finding.end:
        what, remedy = st.columns([3, 1], vertical_alignment="center")
        what.warning(markdown)
        period = Period(finding.start, finding.end)
        help_text = "If the sensor was sound after all. The model is refitted."
        action = guarded(work, partial(_toggle_kept, work, period))
        remedy.button("Use them as read", key, help_text, action)
        return
    if finding.remedy is None:
        st.warning(markdown)
        return
    what, remedy = st.columns([3, 1], vertical_alignment="center")
    what.warning(markdown)
    remedy.button(
        text.plain(finding.remedy.label),
        key=key,
        help="The model is refitted. The readings are kept, so this can be undone.",
        on_click=guarded(work, partial(_toggle, work, finding.remedy)),
    )


def _toggle_kept(work: Work, period: Period) -> None:
    kept = work.settings.keep_readings
    others = [other for other in kept if other != period]
    work.set(keep_readings=others if period in kept else [*others, period])


def _toggle(work: Work, remedy: Remedy) -> None:
    remedies = work.project.remedies
    others = tuple(other for other in remedies if other != remedy)
    chosen = others if remedy in remedies else (*others, remedy)
    work.change(replace(work.project, remedies=chosen, model=None))
