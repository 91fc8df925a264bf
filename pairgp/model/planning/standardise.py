"""Converts a series in the user's units to the points that a process takes."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from pairgp.model.axis.inputs import InputScale
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import snap
from pairgp.model.process.points import Points
from pairgp.model.scales.output import OutputScale, require_positive

_STANDARDISED: WeakKeyDictionary[Series, tuple[tuple[InputScale, OutputScale, bool], Points]] = WeakKeyDictionary()


def standardise(series: Series, inputs: InputScale, output: OutputScale, from_start: bool) -> Points:
    """Return the series as sorted, standardised points, so that the order of the readings makes no difference.

    The result is cached, because each of the series' pairs asks for it.
    """
    scales, points = _STANDARDISED.get(series, (None, None))
    if points is None or scales != (inputs, output, from_start):
        points = _standardise(replace(series, x=series.x - series.start) if from_start else series, inputs, output)
        _STANDARDISED[series] = (inputs, output, from_start), points
    return points


def _standardise(series: Series, inputs: InputScale, output: OutputScale) -> Points:
    exact = (series.meaning.exact, False)
    if len(series) == 0:
        return Points(np.empty((0, inputs.width)), np.empty(0), np.empty(0), 0, exact)
    series = series.in_order()
    if output.log and not output.floor:
        require_positive(series.name, series.y)
    return Points(inputs.apply(series.x), *output.standardised(series), len(series), exact)


def restandardise(points: Points, old: OutputScale, new: OutputScale) -> Points:
    """Return points that are on the scale `old`, moved to the scale `new`."""
    if new == old:
        return points
    y = old.map.restore(points.y)
    known = points.known_noise * (new.map.slope(y) / old.map.slope(y)) ** 2
    return replace(points, y=snap(new.map.apply(y)), known_noise=known)
