"""Profiles -> mean -> covariance -> scores."""
