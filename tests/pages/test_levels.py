from cdfpca_core.explain.thresholds import Threshold
from cdfpca_core.project.archive import load_project
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import damaged_project


def test_levels_are_saved_reported_refused_when_crossed_and_cleared(dashboard):
    board = dashboard(damaged_project()).go("monitor", "Drift and levels")
    result = board.work.result()
    halfway = round(result.levels["level"][:200].mean() - 0.01, 4)
    warning, action = (f"{RESPONSE}_level_below_{severity}" for severity in ("warning", "action"))

    assert "has been passed since 2021-05" in board.set("number_input", warning, halfway).text()
    level = Threshold(RESPONSE, "warning", "level", "below", halfway)
    assert load_project(board.work.path).thresholds == (level,)
    assert board.work.result() is result

    assert "Swap the two" in board.set("number_input", action, halfway + 1).errors[-1]
    assert board.app.number_input(key=action).value is None
    assert "has been passed" not in board.set("number_input", warning, None).text()
    assert load_project(board.work.path).thresholds == ()
