"""Draws a forecast as one HTML file that loads nothing."""

import html
import json
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from app.arrays import Array, write_points
from app.terminal.messages import printable
from app.terminal.report import Report
from pairgp.model.process.solvers.neighbours import evenly

PlotlyTrace = dict[str, Any]
_CURVE_POINTS = 600  # The resolution of a curve.
_DENSE_POINTS = 25  # From this many points on, a curve is refined only within gaps,
_GAP_STEPS = 2.5  # which are steps of over this many times the median step.
_MOST_MARKED_POINTS = 24  # The predicted points get markers only if there are at most this many.
_BLUE = "#1d5fbf"
_BAND = "rgba(29,95,191,0.16)"
_INK = "#22262b"
_PAGE = Template("""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:">
<title>$title</title>
<style>
  body { font: 16px system-ui, sans-serif; color: #22262b; max-width: 72rem; margin: 1.5rem auto; padding: 0 1rem }
  h1 { font-size: 1.4rem; overflow-wrap: anywhere }
  #chart { height: 72vh; min-height: 22rem }
</style>
<h1>$title</h1>
$notes
<div id="chart" role="img" aria-label="$title"></div>
<script type="application/json" id="figure">$figure</script>
<script>$plotly</script>
<script>Plotly.newPlot("chart", JSON.parse(document.getElementById("figure").textContent))</script>
</html>
""")


def as_html(report: Report, notes: list[str]) -> str:
    """Return the page: a curve for one input, a map for two, and error bars by row for more."""
    draw = {1: _curve, 2: _map}.get(len(report.space.names), _by_row)
    traces, x_title, y_title = draw(report)
    layout = {
        "xaxis": {"title": {"text": _label(x_title)}, "zeroline": False, "automargin": True},
        "yaxis": {"title": {"text": _label(y_title)}, "zeroline": False, "automargin": True},
        "coloraxis": {"colorscale": "Viridis"},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "reversed"},
        "margin": {"t": 40, "r": 20},
    }
    figure = {"data": traces, "layout": layout, "config": {"responsive": True, "displaylogo": False}}
    return _PAGE.substitute(
        title=html.escape(f"Forecast of {printable(report.target)}"),
        notes="\n".join(f"<p>{html.escape(printable(note))}</p>" for note in notes),
        figure=json.dumps(figure, default=np.ndarray.tolist).replace("<", "\\u003c"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )


def _curve(report: Report) -> tuple[list[PlotlyTrace], str, str]:
    """Return the traces and axis titles for one input.

    The band spans the observations too: drawn through the gaps alone, it would jump from one to the next.
    """
    observed = report.readings
    grid = _curve_inputs(np.unique(observed.x), report.x[:, 0])[:, None]
    curve = report.predict(grid)
    edge = {"x": write_points(grid, report.space), "mode": "lines", "line": {"width": 0}, "legendgroup": "band"}
    traces: list[PlotlyTrace] = [
        {**edge, "y": curve.lower, "name": "Lower", "showlegend": False},
        {**edge, "y": curve.upper, "name": report.interval, "fill": "tonexty", "fillcolor": _BAND},
        {"x": edge["x"], "y": curve.mean, "name": "Mean", "mode": "lines", "line": {"color": _BLUE}},
        _dots("Observed", write_points(observed.x, report.space), observed.y, color=_INK, size=5),
    ]
    if len(report.x) <= _MOST_MARKED_POINTS:
        asked = write_points(report.x, report.space)
        traces.append(_dots("Predicted", asked, report.prediction.mean, color=_BLUE, symbol="diamond", size=6))
    return traces, report.space.names[0], report.target


def _curve_inputs(observed: Array, asked: Array) -> Array:
    """Return the inputs at which to draw the curve.

    Among many points, only long steps are filled in: the band widens between any two readings, and many such bulges
    would hide the rest.
    """
    known = np.union1d(observed[evenly(len(observed), _CURVE_POINTS)], asked)
    steps = np.diff(known)
    fine = np.linspace(known[0], known[-1], _CURVE_POINTS)
    if len(known) >= _DENSE_POINTS:
        fine = fine[(steps > _GAP_STEPS * np.median(steps))[np.searchsorted(known[1:-1], fine)]]
    return np.union1d(known, fine)


def _map(report: Report) -> tuple[list[PlotlyTrace], str, str]:
    def coloured(name: str, x: Array, values: Array, symbol: str, texts: list[str]) -> list[PlotlyTrace]:
        dots = _dots(name, x[:, 0], x[:, 1], color=values, coloraxis="coloraxis", symbol=symbol, size=11)
        # The legend cannot draw a marker from a colour scale, so it gets a plain one with no points.
        key = _dots(name, [None], [None], color=_INK, symbol=symbol, size=11)
        return [{**key, "legendgroup": name}, {**dots, "text": texts, "legendgroup": name, "showlegend": False}]

    observed = report.readings
    answer = report.prediction
    bands = zip(answer.mean, answer.lower, answer.upper, strict=True)
    traces = [
        *coloured("Observed", observed.x, observed.y, "circle", [f"{value:.6g}" for value in observed.y]),
        *coloured(
            "Predicted", report.x, answer.mean, "diamond", ["{:.6g} ({:.6g} to {:.6g})".format(*band) for band in bands]
        ),
    ]
    return traces, report.space.names[0], report.space.names[1]


def _by_row(report: Report) -> tuple[list[PlotlyTrace], str, str]:
    trace = _with_bars(report, np.arange(1, len(report.x) + 1)) | {"text": list(map(str, report.x.tolist()))}
    return [trace], f"Point ({', '.join(report.space.names)})", report.target


def _with_bars(report: Report, x: object) -> PlotlyTrace:
    answer = report.prediction
    bars = {"array": answer.upper - answer.mean, "arrayminus": answer.mean - answer.lower, "thickness": 1, "width": 0}
    return _dots("Predicted", x, answer.mean, color=_BLUE, symbol="diamond", size=8) | {"error_y": bars}


def _dots(name: str, x: object, y: object, **marker: object) -> PlotlyTrace:
    return {"name": name, "x": x, "y": y, "mode": "markers", "marker": marker}


def _label(text: str) -> str:
    """Escape a label, as Plotly reads tags in it.

    Plotly decodes the entities for &, < and >, but not all for quotes.
    """
    return html.escape(printable(text), quote=False)
