"""The change chart: has the baseline just stepped, or has its drift changed?

``statistic`` weighs each day, ``detector`` runs it over a record and takes in what it finds, and
``entries`` turns those signals into one entry per change. ``detection_limit`` is the smallest step.
"""
