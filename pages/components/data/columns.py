"""Which columns are the responses and the temperature."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cdfpca_core.pipeline.suggestion import with_columns
from cdfpca_core.settings import SPECS
from pages.components.controls import bound
from pages.components.state import Work


def column_choice(work: Work) -> None:
    settings = work.project.settings
    # Until both are chosen there are no settings to hold the first choice.
    now = work.view.get("columns", {"response": None, "covariate": None, "others": []})
    if settings:
        first, *others = settings.responses
        now = {"response": first, "covariate": settings.covariate, "others": others}
    chosen = filter(None, (now["response"], now["covariate"], *now["others"]))
    names = list(dict.fromkeys([*work.table.frame.columns, *chosen]))

    def choose(role: str, value: Any) -> None:
        new = now | {role: value}
        if new["response"] == new["covariate"]:
            other = "covariate" if role == "response" else "response"
            new[other] = now[role]
        work.view["columns"] = new
        if new["response"] and new["covariate"]:
            responses = [new["response"], *(n for n in new["others"] if n != new["covariate"])]
            updated = with_columns(work.table, settings, responses, new["covariate"])
            work.change(replace(work.project, settings=updated))

    def binding(role: str) -> dict[str, Any]:
        return bound(work, f"column_{role}", now[role], partial(choose, role))

    spare = [name for name in names if name not in (now["response"], now["covariate"])]
    places = st.columns(3)
    for place, role, name in zip(places, now, ("responses", "covariate"), strict=False):
        spec = SPECS[name]
        place.selectbox(spec.label, names, 0 if settings else None, help=spec.help, **binding(role))
    if settings and spare:
        places[2].multiselect(
            "Further responses",
            spare,
            placeholder="none",
            help="Each gets a model of its own, and one joint chart covers them all.",
            **binding("others"),
        )
