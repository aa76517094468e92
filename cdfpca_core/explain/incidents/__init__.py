"""Incidents: one account of each thing that happened, from every chart and response.

Each source turns its findings into signs, which are incidents as that source alone would tell them:
``level`` the changes, ``cycle`` the faults of the daily cycle, and ``alarms`` what the MEWMA and
residual charts raise. ``gathering`` decides which signs tell of the same thing, and ``account``
tells it once. ``views`` has the numbers that show each kind, and ``detection`` what would be seen.
"""
