"""The dashboard: ``streamlit run app.py``."""

from pages.components.navigation import navigate

navigate()
