"""How small a change would this chart find, and how soon?"""

import numpy as np
import streamlit as st

from cdfpca_core.chart.mewma.sensitivity import DRIFT_DAYS
from cdfpca_core.explain.amounts import percent_base
from cdfpca_core.explain.detectability import (
    days_allowed,
    detection_curves,
    shift_sentence,
    smallest_steps,
    step_sentence,
    time_unit,
)
from cdfpca_core.figures import detectability
from pages.components import text
from pages.components.controls import one_response, viewing
from pages.components.frame import plot
from pages.components.navigation import open_page

work = open_page()
result = work.result()
model = result.model

answer = st.container()
with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    name = one_response(work, [fitted.name for fitted in model.responses])
    unit = work.table.units.get(name, "")
    level = percent_base(model.response(name), unit)
    step = time_unit(model.response(name))
    kind = st.segmented_control(
        "Kind of change",
        ["Step", "Drift"],
        required=True,
        help=f"A step comes at once. A drift reaches its size after {DRIFT_DAYS} {step}s.",
        **viewing(work, "shift_kind", "Step"),
    )
    in_percent = level > 0 and st.toggle(
        "In per cent",
        help="Of the response's average in Phase I.",
        **viewing(work, "shift_percent", False),
    )
    scale, shown_unit = (100 / level, "%") if in_percent else (1.0, unit)
    limit = result.detection_limits[name]
    size = st.number_input(
        text.plain(f"Size ({shown_unit})" if shown_unit else "Size"),
        min_value=0.0,
        step=float(f"{limit.smallest_step * scale / 10:.0g}"),
        format="%g",
        width=200,
        help="It is added to your own Phase I days, upwards and downwards, from each day in turn.",
        **viewing(work, f"size_{name}_{in_percent}", float(f"{limit.smallest_step * scale:.2g}")),
    )
drift = kind == "Drift"
answer.info(text.plain(step_sentence(model.response(name), limit, unit)))
st.markdown(text.plain(shift_sentence(model, name, size / scale, drift=drift)))

largest = max([*smallest_steps(model, name).values(), limit.usual_step])
sizes = np.linspace(0, 1.4 * largest, 31)[1:]
curves = detection_curves(model, name, sizes, drift=drift)
curves["size"] *= scale
title = f"{kind} in {name}" + (f" ({shown_unit})" if shown_unit else "")
left, right = st.columns(2)
with left:
    plot(detectability.chance(curves, title, days_allowed(drift), step), "chance")
with right:
    plot(detectability.delay(curves, title, step), "delay")
held_out = "models that had not seen them" if model.settings.variant == "crossfit" else "the model"
st.caption(
    f"The curves are for this response's own T² chart, from Phase I days as scored by {held_out}. "
    "An incident is raised by whichever chart is first, so it can come sooner. A cold day's "
    f"minimum is {model.settings.cold_threshold:g} or less."
)
