"""Save the work, hand it on, and open it again."""

import streamlit as st

from pages.components import handing_on, keeping
from pages.components.navigation import open_page
from pages.components.uploads import uploader

work = open_page()

left, right = st.columns(2, gap="large")
with left:
    st.subheader("Keep the work", anchor=False)
    keeping.where(work)
    keeping.buttons(work)
    keeping.naming(work)
    uploader(work, "Open a project, or add readings", "A .cdfpca file opens without refitting.")
with right:
    st.subheader("Hand it on", anchor=False)
    result = work.result()
    handing_on.report(work, result)
    handing_on.tables(work, result)
