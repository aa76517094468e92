"""The sections of the Alarms page."""
