"""Formats a forecast as a text table or as CSV."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from rich.cells import cell_len

from app.arrays import Array, write_points
from app.terminal.messages import printable
from pairgp.model.answers.predictions import Prediction
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.spreadsheets import csv_text


@dataclass(frozen=True)
class Report:
    """One target's prediction, with all that is needed to print or draw it."""

    target: str
    space: InputSpace
    level: float
    x: Array
    prediction: Prediction
    readings: Series
    predict: Callable[[Array], Prediction]
    """Predicts at other inputs, for a chart."""

    @property
    def interval(self) -> str:
        return f"{100 * self.level:.10g}% interval"


def as_csv(report: Report) -> str:
    """Return the prediction as CSV, at full precision."""
    names = ("mean", "variance", "lower", "upper", "median")
    inputs = _numbers_and_texts(report) if report.space.kind == "number" else [write_points(report.x, report.space)]
    columns = [*inputs, *(getattr(report.prediction, name).tolist() for name in names)]
    return csv_text([*map(printable, report.space.names), *names], zip(*columns, strict=True))


def as_table(report: Report) -> str:
    """Return the prediction as plain text, which is never cut to the terminal's width and holds no markup."""
    prediction = report.prediction
    style = _number_style(prediction)
    columns = [[printable(name), *cells] for name, cells in zip(report.space.names, _inputs(report), strict=True)]
    for name in ("mean", "lower", "upper"):
        columns.append([name, *(format(value, style) for value in getattr(prediction, name))])
    return f"{printable(report.target)}, with its {report.interval}\n" + aligned(list(zip(*columns, strict=True)))


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as lines, with each column aligned to the right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(" " * (width - cell_len(cell)) + cell for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return "\n".join([*lines, ""])


def _numbers_and_texts(report: Report) -> list[list[float | str]]:
    levels = report.prediction.levels or {}
    return [[levels.get(value, value) for value in column] for column in report.x.T.tolist()]


def _inputs(report: Report) -> list[list[str]]:
    if report.space.kind == "number":
        return [
            [printable(value) if isinstance(value, str) else f"{value:.12g}" for value in column]
            for column in _numbers_and_texts(report)
        ]
    times = list(map(str, write_points(report.x, report.space)))
    return [times if (report.x % 86400).any() else [time[:10] for time in times]]


def _number_style(prediction: Prediction) -> str:
    """Return a format that shows three digits of the narrowest interval, so that the digits shown mean something."""
    width = float(np.min(prediction.upper - prediction.lower))
    largest = float(np.abs([prediction.lower, prediction.upper]).max())
    if width > 1e-7 and largest < 1e12:
        return f".{max(0, 2 - math.floor(math.log10(width)))}f"
    return ".7g"
