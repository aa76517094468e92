"""Columns to numbers and their units."""
