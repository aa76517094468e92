"""The daily cycle: how a response moves within a day, whatever that day's level.

``expected`` learns it from Phase I, ``signatures`` has the shape that each fault would leave in a
day's residuals, and ``days`` weighs every day against those shapes.
"""
