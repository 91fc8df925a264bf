"""Small charts as inline SVG, so that the report prints, mails and opens anywhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from html import escape
from itertools import groupby
from math import ceil, floor, log10

from pairgp.model.interface.accuracy import Comparison
from pairgp.report.words import moment, number

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 440, 200, 62, 12, 10, 26
MOST_DOTS, MOST_LABELS = 60, 9
Curve = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class _Axes:
    left: float
    right: float
    ticks: Sequence[float]

    def place(self, x: float, y: float) -> tuple[float, float]:
        across = (x - self.left) / (self.right - self.left) if self.right > self.left else 0.5
        up = (y - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(LEFT + across * (WIDTH - LEFT - RIGHT), 1), round(
            HEIGHT - BOTTOM - up * (HEIGHT - TOP - BOTTOM), 1
        )

    def points(self, curve: Curve) -> str:
        return " ".join("{},{}".format(*self.place(*one)) for one in curve)

    def line(self, curve: Curve, kind: str, dotted: bool = False) -> str:
        dots = curve if len(curve) == 1 or (dotted and len(curve) <= MOST_DOTS) else ()
        marks = "".join('<circle cx="{}" cy="{}" r="2.2"/>'.format(*self.place(*one)) for one in dots)
        return f'<g class="{kind}"><polyline points="{self.points(curve)}"/>{marks}</g>'

    def chart(
        self, title: str, marks: str, write: Callable[[float], str], labels: Sequence[tuple[float, str, str]]
    ) -> str:
        """Each of the `labels` is an x, a text and its anchor."""
        grid = ""
        for tick in self.ticks:
            y = self.place(self.left, tick)[1]
            grid += f'<line class="{"grid" if tick else "zero"}" x1="{LEFT}" x2="{WIDTH - RIGHT}" y1="{y}" y2="{y}"/>'
            grid += f'<text x="{LEFT - 6}" y="{y + 4}" text-anchor="end">{write(tick)}</text>'
        for x, text, anchor in labels:
            grid += f'<text x="{self.place(x, 0)[0]}" y="{HEIGHT - 7}" text-anchor="{anchor}">{text}</text>'
        return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">{grid}{marks}</svg>'


def by_step(title: str, own: Curve, naive: Curve, write: Callable[[float], str]) -> str:
    """The axis always shows zero."""
    if not own:
        return ""
    first, last = own[0][0], own[-1][0]
    axes = _Axes(first - 0.3, last + 0.3, _ticks([0.0, *(y for _, y in (*own, *naive))]))
    steps = range(int(first), int(last) + 1, ceil((last - first + 1) / MOST_LABELS))
    marks = axes.line(naive, "naive", True) + axes.line(own, "own", True)
    return axes.chart(title, marks, write, [(step, str(step), "middle") for step in steps])


def against_outcome(one: Comparison) -> str:
    """Each window has its own band, as each is a forecast of its own."""
    x = [at.timestamp() if isinstance(at, datetime) else float(str(at)) for at in one.x]
    values = [value for column in (one.y, one.lower, one.upper) for value in column if value is not None]
    axes, marks, half = _Axes(x[0], x[-1], _ticks(values)), "", (x[-1] - x[0]) / len(x) / 3
    for window, own in groupby(range(len(x)), one.window.__getitem__):
        if window is not None:
            rows = list(own)
            lower, upper, median = (
                [(x[at], column[at] or 0.0) for at in rows] for column in (one.lower, one.upper, one.median)
            )
            lower, upper = (
                [(end[0][0] - half, end[0][1]), *end, (end[-1][0] + half, end[-1][1])] for end in (lower, upper)
            )
            marks += f'<polygon class="band" points="{axes.points([*lower, *upper[::-1]])}"/>{axes.line(median, "own")}'
    marks += axes.line(list(zip(x, one.y, strict=True)), "actual", True)
    labels = [(x[0], moment(one.x[0]), "start"), (x[-1], moment(one.x[-1]), "end")]
    return axes.chart(f"{one.output}: forecast and outcome", marks, _tick_text, labels)


def _tick_text(value: float) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m")):
        if size <= abs(value) < 1e13:
            return f"{value / size:.6g}{letter}"
    return f"{value:,.7g}" if 1e-4 < abs(value) < 1e13 else number(value)


def _ticks(values: Sequence[float]) -> list[float]:
    """Round ones, which enclose the values."""
    low, high = min(values), max(values)
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        high = low + (abs(low) / 10 or 1.0)
    power = 10.0 ** floor(log10((high - low) / 5))
    step = next(power * size for size in (1, 2, 5, 10) if power * size * 5 >= high - low)
    return [count * step for count in range(floor(low / step), ceil(high / step) + 1)]
