"""Simulated projects for a shared folder, whose state depends on today's date."""

from dataclasses import replace
from functools import cache

import pandas as pd

from cdfpca_core.project.archive import save_project
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import SETTINGS, frame


def until_yesterday(readings, settings):
    """The readings and their Phase I, moved by whole days."""
    shift = pd.Timestamp.today().normalize() - readings.index[-1].ceil("D")
    return readings.shift(freq=shift), replace(settings, phase1_end=settings.phase1_end + shift)


def fitted(readings, settings):
    return Project(table_from_frame(readings, units={RESPONSE: "Hz"}), settings).fitted()


@cache
def current(step=0.0):
    return fitted(*until_yesterday(frame(step=step), SETTINGS))


def put(root, name, project):
    path = root / name / "project.cdfpca"
    save_project(project, path)
    return path
