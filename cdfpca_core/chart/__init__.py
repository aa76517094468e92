"""Scores -> control charts, their limits and what an alarm means."""
