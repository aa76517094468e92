"""Adding readings to a project: checked first, and in a way that can be undone."""

from cdfpca_core.project.adding.additions import Addition, add_files, add_readings

__all__ = ["Addition", "add_files", "add_readings"]
