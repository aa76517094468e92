"""The files that loggers leave for a project: which there are, and what is new in them."""
