"""The overview's table as one piece of HTML: a hundred plots would take the browser seconds."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import NamedTuple
from urllib.parse import urlencode

from cdfpca_core.figures import style
from cdfpca_core.watch.overview import Entry
from cdfpca_core.watch.status.stored import Series
from pages.components import text
from pages.components.state import NAME_PARAMETER


class Look(NamedTuple):
    label: str
    phrase: str
    colour: str


UNCHECKED = "unchecked"
# Worst first. Each has a sign of its own, so that none is told by colour alone.
LOOKS = {
    "alarm": Look("◆ Alarm", "in alarm", "#b84a00"),
    "error": Look("✕ Error", "in error", "#9c3d77"),
    "silent": Look("○ Silent", "silent", "#856200"),
    UNCHECKED: Look("? Unchecked", "unchecked", "#5f6975"),
    "ok": Look("✓ OK", "OK", "#007a5a"),
}
_WIDTH, _HEIGHT = 180, 36
_COLUMNS = {
    "Structure": "15%",
    "State": "7.5rem",
    "Last day": "6rem",
    "Why": "auto",
    "Latest incident": "24%",
    "Corrected series": f"{_WIDTH + 12}px",
}
_STYLE = """<style>
.cdfpca-structures {width: 100%; table-layout: fixed; border-collapse: collapse; font-size: .93rem}
.cdfpca-structures :is(th, td) {text-align: left; padding: .35rem .4rem; overflow-wrap: anywhere}
.cdfpca-structures tr {border-bottom: 1px solid #7d889640}
.cdfpca-structures tbody tr:hover {background: #7d889614}
.cdfpca-structures a {color: inherit; display: block}
.cdfpca-structures p {margin: 0; font-size: inherit; line-height: 1.3; overflow: hidden;
  display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 3}
.cdfpca-structures small {display: block; opacity: .8; line-height: 1.5; font-weight: 400}
.cdfpca-structures b {color: white; padding: .15rem .5rem;
  border-radius: .4rem; white-space: nowrap}
</style>"""


def table_html(entries: Sequence[Entry], total: int) -> str:
    """``entries`` are those to show, out of ``total``."""
    head = "".join(f'<th style="width: {width}">{title}</th>' for title, width in _COLUMNS.items())
    rows = "".join(map(_row, entries))
    table = f'<table class="cdfpca-structures"><thead><tr>{head}</tr></thead>{rows}</table>'
    rest = f"{len(entries):,} of {total:,} are shown. Find the others by name."
    return _STYLE + (table if entries else "") + f"<p>{rest if len(entries) < total else ''}</p>"


def _row(entry: Entry) -> str:
    look, incident = LOOKS[entry.state], entry.latest_incident
    # history.js opens links of this class without loading the app again.
    link = f'<a class="cdfpca-open" href="monitor?{urlencode({NAME_PARAMETER: entry.name})}">'
    simulated = "<small>simulated</small>" if entry.simulated else ""
    states = dict.fromkeys(condition.state for condition in entry.conditions)
    also = "".join(f"<small>also {LOOKS[s].phrase}</small>" for s in states if s != entry.state)
    cells = (
        f'<b style="background: {look.colour}">{look.label}</b>{also}',
        entry.last_day or "–",
        _words(entry.message),
        _words(f"{incident.end}: {incident.gist or incident.text}") if incident else "–",
        f"{link}{_picture(entry.series, entry)}</a>" if entry.series else "–",
    )
    name = f'<th scope="row">{link}{escape(entry.name)}</a>{simulated}</th>'
    return f"<tr>{name}{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _words(sentence: str) -> str:
    """Three lines at most, and the whole under the pointer."""
    safe = escape(text.without_flags(sentence))
    return f'<p title="{safe}">{safe}</p>'


def _picture(series: Series, entry: Entry) -> str:
    """The series over the calendar, with a dashed line at the latest incident's onset."""
    first, last = series.dates[0], series.dates[-1]
    low, high = min(series.values), max(series.values)
    per_day = (_WIDTH - 4) / ((last - first).days or 1)
    per_unit = (_HEIGHT - 4) / ((high - low) or 1)
    points = " ".join(
        f"{2 + (day - first).days * per_day:.1f},{2 + (high - value) * per_unit:.1f}"
        for day, value in zip(series.dates, series.values, strict=True)
    )
    shapes = f'<polyline points="{points}" fill="none" stroke="{style.DATA}" stroke-width="1.4"/>'
    if incident := entry.latest_incident:
        x = 2 + max((incident.start - first).days, 0) * per_day
        shapes += f'<path d="M{x:.1f} 0v{_HEIGHT}" stroke="{style.ALARM}" stroke-dasharray="3 2"/>'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}">{shapes}</svg>'
    span = escape(f"{low:.4g} to {high:.4g} {series.unit}".strip())
    about = f"{escape(series.response)}, {span}, from {first} to {last}"
    return (
        f'<img src="data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}" '
        f'width="{_WIDTH}" height="{_HEIGHT}" alt="{about}" title="{about}">'
    )
