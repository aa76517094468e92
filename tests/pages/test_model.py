import json
import re
from dataclasses import replace
from functools import wraps

import plotly.graph_objects as go

from cdfpca_core.explain import components
from cdfpca_core.project.work import Project
from cdfpca_core.reading import table_from_frame
from tests.support import SETTINGS, frame


def figures(board):
    return [go.Figure(json.loads(chart.proto.spec)) for chart in board.app.get("plotly_chart")]


def shaded(board):
    return [sum(getattr(t, "fill", None) == "toself" for t in own.data) for own in figures(board)]


def test_model_opens_on_both_figures_and_fades_what_few_days_back(dashboard):
    settings = replace(SETTINGS, phase1_start="2020-12-01", bandwidth_covariate=1)
    board = dashboard(Project(table_from_frame(frame(210)), settings)).go("model")
    shapes, sizes = figures(board)
    assert shapes.layout.title.text.startswith("Eigenfunctions")
    assert sizes.layout.title.text.startswith("Eigenvalues")
    z = board.work.result().model.response().reference.minimum_temperature
    reach = float(re.search(r"±([\d.]+)", shapes.layout.legend.title.text)[1])
    keyed = [trace for trace in shapes.data if trace.showlegend]
    assert len(keyed) == 5
    for trace in keyed:
        mark, days = re.fullmatch(r"(\S+) °C \((\d+) days?\)", trace.name).groups()
        assert int(days) == (abs(z - float(mark.replace("−", "-"))) <= reach).sum()
        assert (trace.line.dash == "dot") == (int(days) < 20)
    assert {trace.line.dash for trace in keyed} == {"dot", "solid"}


def test_a_slider_redraws_without_bands_or_new_evidence(dashboard, monkeypatch):
    calls = []

    def count(stage):
        @wraps(stage)
        def counted(*args, **kwargs):
            calls.append(stage.__name__)
            return stage(*args, **kwargs)

        monkeypatch.setattr(components, stage.__name__, counted)

    count(components.curve_bands)
    count(components.weigh_evidence)
    # A record of its own, so that no other test has left its evidence in the cache.
    board = dashboard(Project(table_from_frame(frame(210, seed=41)), SETTINGS)).go("model")
    before = figures(board)[0].data[0].y
    assert shaded(board) == [0, 0]
    assert all(shaded(board.set("toggle", "bands", True)))
    board.set("select_slider", "bandwidth_hours", 4.0)
    assert figures(board)[0].data[0].y != before
    assert shaded(board) == [0, 0] and not board.app.toggle(key="bands").value
    assert calls == ["weigh_evidence", "curve_bands"]


def test_one_reading_a_day_has_eigenvalues_but_needs_curves_for_the_rest(dashboard):
    daily = frame(missing=0).resample("D").mean()
    board = dashboard(Project(table_from_frame(daily), SETTINGS)).go("model")
    assert "Effect of temperature_c" in board.text()
    board.go("model", "Eigenfunctions and eigenvalues")
    assert "needs daily curves" in board.text() and "its shapes" not in board.text()
    assert shaded(board.set("toggle", "bands", True)) == [1]
    assert "needs daily curves" in board.go("model", "Covariance").text()
