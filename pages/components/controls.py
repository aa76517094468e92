"""Widgets that show a value of the work and hand changes back to it."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from cdfpca_core.errors import InputError
from cdfpca_core.settings import SPECS
from pages.components import text
from pages.components.state import Work

DATE_FORMAT = "YYYY-MM-DD"
WHOLE_STRUCTURE = "All responses together"


def date_limits(work: Work, *also: dt.date) -> dict[str, Any]:
    """The span of the data as a widget's bounds, widened to hold ``also``."""
    times = work.table.frame.index
    days = [times[0].date(), times[-1].date(), *also]
    return {"min_value": min(days), "max_value": max(*days, min(days) + dt.timedelta(1))}


def guarded(work: Work, action: Callable[[], object]) -> Callable[[], None]:
    """A callback that turns a refusal into a message.

    It acts on the work as the page showed it. What others have saved since is merged in after it.
    """

    def callback() -> None:
        try:
            action()
        except InputError as error:
            work.complain(error)

    return callback


def bound(work: Work, key: str, value: Any, apply: Callable[[Any], object]) -> dict[str, Any]:
    """A widget's arguments. Streamlit's own state would be lost on a page switch."""
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": guarded(work, lambda: apply(st.session_state[key]))}


def viewing(work: Work, name: str, default: Any, allowed: Sequence[Any] = ()) -> dict[str, Any]:
    """A widget's arguments for something that is looked at, not set."""
    value = work.view.get(name, default)
    if allowed and value not in allowed:
        value = default
    return bound(work, name, value, lambda new: work.view.update({name: new}))


def choice(
    work: Work,
    key: str,
    labels: Mapping[Any, str],
    value: Any,
    apply: Callable[[Any], object],
    **arguments: Any,
) -> None:
    """A select box whose labels may change. The browser knows its value only by the label."""
    st.session_state[key] = value
    # An outdated label comes back as text in place of an option.
    binding = bound(work, key, value, lambda new: new in labels and apply(new))
    index = None if value is None else 0
    st.selectbox(
        options=list(labels), index=index, format_func=labels.__getitem__, **arguments, **binding
    )


def setting(work: Work, name: str, shown: Any = None) -> dict[str, Any]:
    """A widget's label, help and binding for a setting. ``shown`` stands in for an unset one."""
    spec, value = SPECS[name], getattr(work.settings, name)
    value = list(value) if spec.many else shown if value is None else value
    binding = bound(work, name, value, lambda new: work.set(**{name: new}))
    return {"label": spec.label, "help": spec.help, **binding}


def plain_setting(work: Work, name: str, automatic: object = "") -> None:
    """The usual widget for a setting. ``automatic`` is the value in use while it is left empty."""
    spec, arguments = SPECS[name], setting(work, name)
    if spec.kind is bool:
        st.toggle(**arguments)
    elif spec.choices:
        st.selectbox(options=list(spec.choices), format_func=spec.choices.__getitem__, **arguments)
    else:
        low, high = spec.kind(spec.low), spec.kind(spec.high)
        if automatic != "":
            arguments |= {"value": None, "placeholder": f"automatic: {automatic}"}
        style = "%g" if spec.kind is float else "%d"
        st.number_input(min_value=low, max_value=high, format=style, **arguments)


def stepped_setting(work: Work, name: str, steps: Sequence[float], shown: Any = None) -> None:
    """A slider over uneven steps, to which the present value is added."""
    arguments = setting(work, name, shown)
    options = sorted({*map(SPECS[name].kind, steps), st.session_state[name]})
    st.select_slider(options=options, format_func="{:g}".format, **arguments)


def pick_response(work: Work, names: Sequence[str], *, whole: bool = False) -> str | None:
    """Offer a choice if there is one. With ``whole``, None is all responses together."""
    if len(names) == 1:
        return None if whole else names[0]
    options = [*([WHOLE_STRUCTURE] if whole else []), *names]
    chosen = st.selectbox(
        "Response shown",
        options,
        help="Each response has a model and a chart of its own.",
        width=260,
        **viewing(work, "response", options[0], options),
    )
    return chosen if chosen in names else None


def one_response(work: Work, names: Sequence[str]) -> str:
    return pick_response(work, names) or names[0]


def log_axis(work: Work) -> bool:
    help_text = "A logarithmic axis shows quiet days and large alarms together."
    return st.toggle("Log scale", help=help_text, **viewing(work, "log", True))


def bullets(sentences: Sequence[str]) -> str:
    return "\n".join(f"- {text.message(sentence)}" for sentence in sentences)
