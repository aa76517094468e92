"""Fit, score and monitor: numbers only."""
