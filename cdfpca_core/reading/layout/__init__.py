"""Cells to a header, rows of readings and channels."""
