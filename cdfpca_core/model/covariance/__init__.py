"""The scatter about the mean: both estimators, bandwidths, eigensystem, scores and bands."""
