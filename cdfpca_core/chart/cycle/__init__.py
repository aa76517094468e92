"""Faults that are not a step: another sensitivity to temperature, a lag, or more scatter.

``signals`` runs the change detector over each day's three measures, ``causes`` names the one cause
that explains a stretch of days best, and ``raising`` raises a fault and sees it end.
"""
