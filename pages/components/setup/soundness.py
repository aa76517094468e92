"""Is Phase I sound? Each fault, with a button for each remedy."""

from contextlib import suppress
from functools import partial

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.errors import InputError
from cdfpca_core.explain.soundness import phase_one_faults
from cdfpca_core.findings import Finding
from cdfpca_core.parallel import thread_map
from cdfpca_core.pipeline.fitting import response_baseline
from cdfpca_core.record.account import counted
from pages.components import text
from pages.components.controls import guarded
from pages.components.state import Work

# More would push the plot off the screen. A remedy for one often cures the others too.
SHOWN = 2


def review(work: Work) -> None:
    table, settings = work.table, work.settings

    def faults_of(name: str) -> list[Finding] | None:
        with suppress(InputError):  # the sentence on coverage says why
            baseline = response_baseline(table, settings, name, SHARED_CACHE)
            return phase_one_faults(name, baseline, settings, table.units.get(name, ""))
        return None

    with st.spinner("Looking over Phase I…"):
        found = [own for own in thread_map(faults_of, settings.responses) if own is not None]
    faults = sorted((fault for own in found for fault in own), key=lambda fault: not fault.warning)
    if found and not faults:
        st.caption(":material/check_circle: Phase I shows no step, drift or wild readings.")
    for number, fault in enumerate(faults[:SHOWN]):
        _fault(work, fault, number)
    if rest := faults[SHOWN:]:
        with st.expander(f"{counted(len(rest), 'more finding')} in Phase I"):
            for number, fault in enumerate(rest, SHOWN):
                _fault(work, fault, number)


def _fault(work: Work, fault: Finding, number: int) -> None:
    if not fault.warning:
        st.caption(text.plain(fault.text))
        return
    words, buttons = st.columns(2, vertical_alignment="center")
    words.warning(text.plain(fault.text), icon=":material/warning:")
    with buttons, st.container(horizontal=True):
        for index, way in enumerate(fault.ways):
            st.button(
                way.label,
                key=f"remedy_{number}_{index}",
                help=f"On the command line: `{way.flag}`",
                on_click=guarded(work, partial(work.set, **way.settings)),
            )
