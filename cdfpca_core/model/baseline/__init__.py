"""A response's daily level as a moving baseline plus weather: a dynamic linear model.

It takes the slow loads' effect from the paper's mean, and learns the temperature's itself. The
order is ``levels``, ``kalman``, ``variances``, ``review`` and ``fitting``. ``movement``, ``drift``
and ``present_rate`` then read the corrected series as a whole.
"""
