"""A response's daily level as a moving baseline plus weather: a dynamic linear model.

It stands beside the paper's model and takes nothing from it, so a fault in Phase I that bends the
paper's mean does not bend this one. The order is ``levels``, ``kalman``, ``variances``, ``review``
and ``fitting``.
"""
