"""HTML from plain text. Everything that goes in is escaped."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

# The text width of A4 paper. Plotly does not redraw for print, so the screen uses it too.
FIGURE_WIDTH = 700
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
_DRAW = """
for (const box of document.querySelectorAll("[data-figure]")) {
  const {data, layout} = JSON.parse(box.dataset.figure);
  Plotly.newPlot(box, data, layout, {displayModeBar: false});
}
"""
_GRID = {"gridcolor": "#e6e8eb"}
_LOOK = {"font": {"family": "sans-serif", "size": 11}, "xaxis": _GRID, "yaxis": _GRID}


def element(tag: str, text: object, kind: str = "") -> str:
    attributes = f' class="{kind}"' if kind else ""
    return f"<{tag}{attributes}>{escape(str(text))}</{tag}>"


def group(*parts: str) -> str:
    """Parts that stay on one printed page."""
    return f"<section>{''.join(parts)}</section>"


def bullets(items: Iterable[str]) -> str:
    return f"<ul>{''.join(element('li', item) for item in items)}</ul>"


def pairs(rows: Iterable[tuple[str, object]]) -> str:
    cells = "".join(f"<tr>{element('th', name)}{element('td', value)}</tr>" for name, value in rows)
    return f"<table>{cells}</table>"


def grid(rows: Sequence[Mapping[str, str]]) -> str:
    """A table whose heading is the keys of its rows."""
    lines = ["".join(element("th", name) for name in rows[0])]
    lines += ["".join(element("td", value) for value in row.values()) for row in rows]
    return f'<table class="grid">{"".join(f"<tr>{line}</tr>" for line in lines)}</table>'


def plot(figure: go.Figure, caption: str = "") -> str:
    spec = json.loads(figure.to_json(validate=False))
    spec["layout"]["width"] = FIGURE_WIDTH
    spec["layout"]["template"]["layout"] |= _LOOK
    box = f'<div data-figure="{escape(json.dumps(spec, separators=(",", ":")))}"></div>'
    return f"<figure>{box}{element('figcaption', caption)}</figure>"


def document(title: str, body: Iterable[str]) -> str:
    look = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"{element('title', title)}<style>{look}</style></head><body>",
            *body,
            f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script></body></html>",
        ]
    )
