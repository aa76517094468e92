import json
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import plotly.graph_objects as go
import pytest

import cdfpca_core
from cdfpca_core.explain.incidents.incident import KINDS, worst_first
from cdfpca_core.figures.incidents import picture
from cdfpca_core.simulation.bridge import TEMPERATURE
from cdfpca_core.simulation.joint import OPENING, simulate_joint


@cache
def trained():
    joint = simulate_joint(60, training_days=400)
    model = cdfpca_core.fit(
        joint.frame(),
        response=OPENING,
        covariate=TEMPERATURE,
        phase1_end=joint.phase1_end,
        thermal_memory=True,
        bootstrap_runs=4000,
    )
    return joint, model


def pictured(case, kind, size=None):
    """The simulated joint's fault as an incident of ``kind``, whatever it was taken for."""
    joint, model = trained()
    onset = joint.phase1_end + timedelta(5)
    result = cdfpca_core.monitor(model, joint.frame(case, onset, size))
    incident = replace(worst_first(result.incident_list)[0], kind=kind, onset=onset, end=None)
    return picture(result, incident, 300).figure


def curves(figure):
    return [trace for trace in figure.data if trace.mode == "lines"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_valid_picture(kind):
    assert go.Figure(json.loads(pictured("step", kind).to_json())).data


def test_a_sensitivity_shows_as_a_flatter_line():
    before, after = curves(pictured("seizing", "sensitivity", 0.5))
    slopes = [np.polyfit(curve.x, curve.y, 1)[0] for curve in (before, after)]
    assert slopes[1] / slopes[0] == pytest.approx(0.5, abs=0.12)


def test_a_lag_shows_as_a_later_peak():
    expected, read = curves(pictured("clock", "lag"))
    assert np.argmax(read.y) - np.argmax(expected.y) == pytest.approx(3, abs=1)
