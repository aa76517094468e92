import numpy as np

import cdfpca_core
from cdfpca_core.explain.detectability import smallest_steps
from cdfpca_core.simulation.bridge import RESPONSE
from tests.support import KW51, analyse, frame

YEAR = {"phase1_end": "2021-08-31"}


def test_wrong_readings_and_odd_days_are_set_aside_and_no_longer_blunt_the_chart():
    readings = frame(400)
    sound = analyse(readings, **YEAR)
    wild = readings[RESPONSE].dropna()[:"2021-08-01"].sample(15, random_state=1).index
    readings.loc[wild, RESPONSE] += 0.1
    readings.loc["2021-06-10", RESPONSE] -= 0.08
    blunted, cleaned = analyse(readings, **YEAR), analyse(readings, clean_phase1=True, **YEAR)

    aside = cleaned.model.response().set_aside
    found = aside.reading_dates + aside.reading_hours.astype(int).astype("timedelta64[h]")
    assert set(wild.to_numpy("datetime64[h]")) <= set(found) and len(found) <= 18
    assert np.datetime64("2021-06-10") in aside.days and len(aside.days) <= 3
    assert "set aside" in cleaned.chart.set_index("date").loc["2021-06-10", "note"]
    step = [smallest_steps(r.model, RESPONSE)["mild"] for r in (sound, cleaned, blunted)]
    assert step[1] < 1.15 * step[0] < step[2]


def test_simulated_frost_is_kept():
    aside = analyse(frame(frost_spells=[(130, 10)]), clean_phase1=True).model.response().set_aside
    assert len(aside.days) <= 1 and len(aside.reading_values) <= 3


def test_the_kw51_frost_is_kept(kw51_path):
    model = cdfpca_core.fit(cdfpca_core.read(kw51_path), **KW51, clean_phase1=True)
    frost = np.arange("2019-01-18", "2019-02-03", dtype="datetime64[D]")
    assert np.isin(frost, model.response().reference.dates).all()
