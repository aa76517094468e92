"""The table of readings: its account, its clock, merging and storage."""
