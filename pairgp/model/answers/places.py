"""The inputs that a question stands for, where it does not list them."""

from collections.abc import Sequence

import numpy as np

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Matrix
from pairgp.model.axis.space import InputKind
from pairgp.model.series import Series


def evenly_between(start: float, end: float, points: int, kind: InputKind) -> Matrix:
    """Both ends included."""
    if start > end:
        raise InvalidInput("from: It lies after `to`, which defaults to the end of the data. Give a later `to`.")
    x = np.linspace(start, end, points)[:, None]
    return x.round(3) if kind == "datetime" else x  # Dashboards read times to the millisecond.


def gaps_of(target: Series, sources: Sequence[Series]) -> Matrix:
    """Where a source has a value and the target has none."""
    distinct, place = np.unique(np.concatenate([one.x for one in (target, *sources)]), axis=0, return_inverse=True)
    return np.delete(distinct, place.ravel()[: len(target)], axis=0)
