"""Which columns are the responses, the temperature and the further loads."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cdfpca_core.caching import SHARED_CACHE
from cdfpca_core.findings import named
from cdfpca_core.pipeline.suggestion import with_roles
from cdfpca_core.quality.roles import guess_roles
from cdfpca_core.settings import SPECS
from pages.components import text
from pages.components.controls import bound
from pages.components.state import Work

# No column can be called this, since reading strips control characters from names.
_NO_TEMPERATURE = "\tnone"


def column_choice(work: Work) -> None:
    settings, guess = work.project.settings, SHARED_CACHE(guess_roles, work.table)
    # Until a response is chosen there are no settings to hold the other choices.
    now: dict[str, Any] = work.view.get(
        "columns", {"response": None, "covariate": guess.temperature, "loads": [], "others": []}
    )
    if settings:
        first, *others = settings.responses
        now = {"response": first, "covariate": settings.covariate, "others": others}
        now["loads"] = list(settings.further_loads)
    chosen = [now["response"], now["covariate"], *now["loads"], *now["others"]]
    names = list(dict.fromkeys([*work.table.frame.columns, *filter(None, chosen)]))

    def choose(role: str, value: Any) -> None:
        new: dict[str, Any] = now | {role: None if value == _NO_TEMPERATURE else value}
        if new["response"] == new["covariate"]:
            other = "covariate" if role == "response" else "response"
            new[other] = now[role]
        work.view["columns"] = new
        if new["response"]:
            responses = [new["response"], *(n for n in new["others"] if n != new["covariate"])]
            updated = with_roles(work.table, settings, responses, new["covariate"], new["loads"])
            work.change(replace(work.project, settings=updated))

    def binding(role: str, none: str | None = None) -> dict[str, Any]:
        value = none if now[role] is None else now[role]
        return bound(work, f"column_{role}", value, partial(choose, role))

    def spare(taken: str) -> list[str]:
        return [n for n in names if n not in (now["response"], now["covariate"], *now[taken])]

    if not settings:
        could_be = f" It could be {named(guess.responses, 4, 'or')}." * bool(guess.responses)
        st.info(text.plain(f"Which column shows how the structure behaves?{could_be}"))
    places = st.columns(4)
    spec = SPECS["responses"]
    places[0].selectbox(
        spec.label, names, 0 if settings else None, help=spec.help, **binding("response")
    )
    spec = SPECS["covariate"]
    places[1].selectbox(
        spec.label,
        [*names, _NO_TEMPERATURE],
        format_func=lambda name: "none: use the season" if name == _NO_TEMPERATURE else name,
        help=spec.help,
        **binding("covariate", _NO_TEMPERATURE),
    )
    if settings and spare("others"):
        spec = SPECS["extra_covariates"]
        places[2].multiselect(
            spec.label, spare("others"), placeholder="none", help=spec.help, **binding("loads")
        )
    if settings and spare("loads"):
        places[3].multiselect(
            "Further responses",
            spare("loads"),
            placeholder="none",
            help="Each gets a model of its own, and one joint chart covers them all.",
            **binding("others"),
        )
