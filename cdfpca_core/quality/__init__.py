"""Findings about a record, and their remedies."""
