"""The sections of the Project page."""
