"""Incidents: one account of each thing that happened, from every chart and response.

Each source turns one chart's findings into incidents of their own: ``level`` the changes, and
``alarms`` the episodes and residual alarms. ``gathering`` joins those that tell of the same thing.
``views`` has the numbers that show each kind, and ``sight`` says what would raise one.
"""
