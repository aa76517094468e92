"""The change chart: has the baseline just stepped, or has its drift changed?

``evidence`` weighs each day, ``following`` runs it over a record and takes in what it finds, and
``entries`` turns those signals into one entry per change. ``sight`` says how small a step it sees.
"""
