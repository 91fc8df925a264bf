"""Draws small charts as inline SVG, so that the report prints, mails and opens anywhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from html import escape
from itertools import groupby
from math import ceil, floor, log10

from pairgp.model.interface.accuracy import Comparison
from pairgp.report.words import moment, number

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 440, 200, 62, 12, 10, 26  # A chart and its margins, in pixels.
MOST_DOTS = 60  # A line of more points has no dots.
MOST_STEP_LABELS = 9
Polyline = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class _Axes:
    """A chart's range: x runs from `left` to `right`, and y from the first of the `ticks` to the last."""

    left: float
    right: float
    ticks: Sequence[float]

    def place(self, x: float, y: float) -> tuple[float, float]:
        """Return a point's position in pixels."""
        across = (x - self.left) / (self.right - self.left) if self.right > self.left else 0.5
        up = (y - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return (
            round(LEFT + across * (WIDTH - LEFT - RIGHT), 1),
            round(HEIGHT - BOTTOM - up * (HEIGHT - TOP - BOTTOM), 1),
        )

    def points(self, curve: Polyline) -> str:
        return " ".join("{},{}".format(*self.place(*point)) for point in curve)

    def line(self, curve: Polyline, kind: str, dotted: bool = False) -> str:
        dots = curve if len(curve) == 1 or (dotted and len(curve) <= MOST_DOTS) else ()
        marks = "".join('<circle cx="{}" cy="{}" r="2.2"/>'.format(*self.place(*point)) for point in dots)
        return f'<g class="{kind}"><polyline points="{self.points(curve)}"/>{marks}</g>'

    def chart(
        self, title: str, marks: str, write: Callable[[float], str], labels: Sequence[tuple[float, str, str]]
    ) -> str:
        """Return the SVG of `marks` on a grid. `write` formats a tick, and a label is an x, a text and its anchor."""
        grid = ""
        for tick in self.ticks:
            y = self.place(self.left, tick)[1]
            grid += f'<line class="{"grid" if tick else "zero"}" x1="{LEFT}" x2="{WIDTH - RIGHT}" y1="{y}" y2="{y}"/>'
            grid += f'<text x="{LEFT - 6}" y="{y + 4}" text-anchor="end">{write(tick)}</text>'
        for x, text, anchor in labels:
            grid += f'<text x="{self.place(x, 0)[0]}" y="{HEIGHT - 7}" text-anchor="{anchor}">{text}</text>'
        return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">{grid}{marks}</svg>'


def by_step(title: str, model: Polyline, naive: Polyline, write: Callable[[float], str]) -> str:
    """Return a chart of the model's and the naive forecast's score by step ahead. Its axis always shows zero."""
    if not model:
        return ""
    first, last = model[0][0], model[-1][0]
    axes = _Axes(first - 0.3, last + 0.3, _ticks([0.0, *(y for _, y in (*model, *naive))]))
    steps = range(int(first), int(last) + 1, ceil((last - first + 1) / MOST_STEP_LABELS))
    marks = axes.line(naive, "naive", True) + axes.line(model, "own", True)
    return axes.chart(title, marks, write, [(step, str(step), "middle") for step in steps])


def against_outcome(comparison: Comparison) -> str:
    """Return a chart of one series' forecasts and readings. Each window is a separate forecast, with its own band."""
    x = [point.timestamp() if isinstance(point, datetime) else float(str(point)) for point in comparison.x]
    values = [value for value in (*comparison.y, *comparison.lower, *comparison.upper) if value is not None]
    axes = _Axes(x[0], x[-1], _ticks(values))
    overhang = (x[-1] - x[0]) / len(x) / 3  # So that the band of a single point has a width.
    marks = ""
    for window, group in groupby(range(len(x)), comparison.window.__getitem__):
        if window is not None:
            rows = list(group)
            lower, upper, median = (
                [(x[row], column[row] or 0.0) for row in rows]
                for column in (comparison.lower, comparison.upper, comparison.median)
            )
            lower, upper = (
                [(edge[0][0] - overhang, edge[0][1]), *edge, (edge[-1][0] + overhang, edge[-1][1])]
                for edge in (lower, upper)
            )
            marks += f'<polygon class="band" points="{axes.points([*lower, *upper[::-1]])}"/>{axes.line(median, "own")}'
    marks += axes.line(list(zip(x, comparison.y, strict=True)), "actual", True)
    labels = [(x[0], moment(comparison.x[0]), "start"), (x[-1], moment(comparison.x[-1]), "end")]
    return axes.chart(f"{comparison.output}: forecast and outcome", marks, _tick_text, labels)


def _tick_text(value: float) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m")):
        if size <= abs(value) < 1e13:
            return f"{value / size:.6g}{letter}"
    return f"{value:,.7g}" if 1e-4 < abs(value) < 1e13 else number(value)


def _ticks(values: Sequence[float]) -> list[float]:
    """Return round, evenly spaced ticks that enclose the values."""
    low, high = min(values), max(values)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        high = low + (abs(low) / 10 or 1.0)
    power = 10.0 ** floor(log10((high - low) / 5))
    step = next(power * size for size in (1, 2, 5, 10) if power * size * 5 >= high - low)
    return [count * step for count in range(floor(low / step), ceil(high / step) + 1)]
