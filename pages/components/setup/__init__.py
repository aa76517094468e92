"""The sections of the Setup page."""
