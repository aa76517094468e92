"""Columns to times and their clock."""
