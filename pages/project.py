"""Save the work, hand it on, and open it again."""

import streamlit as st

from pages.components.data.uploads import uploader
from pages.components.navigation import open_page
from pages.components.project import downloads, saving

work = open_page()

left, right = st.columns(2, gap="large")
with left:
    st.subheader("Keep the work", anchor=False)
    saving.where(work)
    saving.buttons(work)
    saving.naming(work)
    uploader(work, "Open a project, or add readings", "A .cdfpca file opens without refitting.")
with right:
    st.subheader("Hand it on", anchor=False)
    result = work.result()
    downloads.report(work, result)
    downloads.tables(work, result)
