"""How far to trust the charts: the gravest cautions with their remedies, and the rest folded."""

from functools import partial

import streamlit as st

from cdfpca_core.explain.cautions import SHOWN, Caution
from cdfpca_core.record.account import counted
from pages.components import text
from pages.components.controls import bullets, guarded
from pages.components.frame import link
from pages.components.state import Work


def missing_load(work: Work) -> None:
    """It stands above the chart, which says little until the load is added."""
    for caution in filter(_is_poor_fit, work.result().cautions):
        _caution(work, caution)


def trust(work: Work) -> None:
    result = work.result()
    others = [caution for caution in result.cautions if not _is_poor_fit(caution)]
    shown, folded = others[:SHOWN], others[SHOWN:]
    remarks = [statement.text for statement in result.trust if not statement.warning]
    for caution in shown:
        _caution(work, caution)
    if not result.cautions:
        st.markdown(bullets(["Nothing calls for caution.", *remarks[:SHOWN]]))
        remarks = remarks[SHOWN:]
    rest = [
        *(caution.lead.text for caution in folded),
        *(other.text for caution in result.cautions for other in caution.findings[1:]),
        *remarks,
    ]
    if rest:
        title = f"{counted(len(folded), 'lesser caution')}, and details" if folded else "Details"
        st.expander(title).markdown(bullets(rest))
    if result.findings:
        link("data", "Open the data check on Data")


def _is_poor_fit(caution: Caution) -> bool:
    return caution.lead.code == "poor_fit"


def _caution(work: Work, caution: Caution) -> None:
    st.warning(text.message(caution.text), icon=":material/warning:")
    if caution.lead.ways:
        with st.container(horizontal=True):
            for way in caution.lead.ways:
                st.button(
                    text.plain(way.label),
                    key=f"{caution.lead.code} {way.flag}",
                    help="The model is fitted again. You can take this back on Set-up.",
                    on_click=guarded(work, partial(work.set, **way.settings)),
                )
