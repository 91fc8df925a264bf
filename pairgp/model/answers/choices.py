"""The inputs that an experiment may take: a range of each number, and some values of each category."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import scipy  # Its `stats` is slow to import, and loads when it is first used.

from pairgp.errors import InvalidInput, list_names
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.inputs.meaning import category_code
from pairgp.model.plumbing.arrays import LARGEST_MAGNITUDE, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Choices:
    """The values that each input may take: its two ends, or its codes if its index is among the `categories`."""

    values: list[Vector]
    categories: frozenset[int]

    @classmethod
    def of(cls, forecaster: Forecaster, bounds: Any = None) -> "Choices":
        """Return the choices within the user's `bounds`. Where those say nothing, the data's range is used."""
        plan = forecaster.fits.plan
        span = forecaster.span
        if forecaster.kind == "datetime":
            raise InvalidInput("An experiment needs inputs that are numbers or categories, and this table has times.")
        bounds = [None] * plan.dimensions if bounds is None else bounds
        if not isinstance(bounds, Sequence | np.ndarray) or len(bounds) != plan.dimensions:
            raise InvalidInput(f"bounds: Give a [low, high] for each of the {plan.dimensions} input(s), or null.")
        values = []
        for place, given in enumerate(bounds):
            if place in plan.inputs.categories:
                values.append(_category_choices(place, given, forecaster.category_names(place)))
            elif given is None:
                values.append(np.array([span.lower[place], span.upper[place]]))
            else:
                values.append(_checked_range(place, given))
        return cls(values, frozenset(plan.inputs.categories))

    def at(self, shares: Matrix) -> Matrix:
        """Map points of the unit cube, of shape (m, D), to inputs. A category's codes each take an equal share."""
        columns = [
            values[np.minimum((share * len(values)).astype(np.int64), len(values) - 1)]
            if place in self.categories
            else np.interp(share, (0, 1), values)
            for place, (values, share) in enumerate(zip(self.values, shares.T, strict=True))
        ]
        return np.column_stack(columns)

    def shares_of(self, x: Matrix) -> Matrix:
        """Map inputs to the unit cube, as the inverse of `at`. An input outside the choices moves to the nearest."""
        columns = [
            (np.abs(column[:, None] - values).argmin(axis=1) + 1 / 2) / len(values)
            if place in self.categories
            else np.interp(column, values, (0, 1))
            for place, (values, column) in enumerate(zip(self.values, x.T, strict=True))
        ]
        return np.column_stack(columns)


def spread_out(count: int, dimensions: int) -> Matrix:
    """Return `count` points of a Sobol sequence, which cover the unit cube evenly. `count` is a power of two."""
    shares: Matrix = scipy.stats.qmc.Sobol(dimensions, rng=0).random(count)
    return shares


def _checked_range(place: int, given: Any) -> Vector:
    is_pair = (
        isinstance(given, Sequence | np.ndarray) and len(given) == 2 and all(isinstance(end, Real) for end in given)
    )
    if not is_pair or not -LARGEST_MAGNITUDE <= given[0] <= given[1] <= LARGEST_MAGNITUDE:
        raise InvalidInput(f"bounds[{place}] is {given!r}. Give two numbers, the lower first.")
    return np.array(given, np.float64)


def _category_choices(place: int, given: Any, known: dict[float, str]) -> Vector:
    if given is None:
        return np.array(list(known))
    codes = [category_code(str(label)) for label in given] if isinstance(given, list | tuple) else []
    if not codes or not known.keys() >= set(codes):
        raise InvalidInput(f"bounds[{place}] is of a category. Give a list of some of {list_names(known.values())}.")
    return np.unique(codes)
