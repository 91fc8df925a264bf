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
    """For each input, its two ends, or its codes if its place is among the `categories`."""

    values: list[Vector]
    categories: frozenset[int]

    @classmethod
    def of(cls, forecaster: Forecaster, bounds: Any = None) -> "Choices":
        """`bounds` are the user's. Where they say nothing, the data's count."""
        plan, span = forecaster.fits.plan, forecaster.span
        if forecaster.kind == "datetime":
            raise InvalidInput("An experiment needs inputs that are numbers or categories, and this table has times.")
        bounds = [None] * plan.dimensions if bounds is None else bounds
        if not isinstance(bounds, Sequence | np.ndarray) or len(bounds) != plan.dimensions:
            raise InvalidInput(f"bounds: Give a [low, high] for each of the {plan.dimensions} input(s), or null.")
        values = []
        for place, given in enumerate(bounds):
            if codes := plan.inputs.categories.get(place):
                values.append(_levels(place, given, {code: plan.levels.get(code, f"{code:g}") for code in codes}))
            else:
                values.append(
                    np.array([span.lower[place], span.upper[place]]) if given is None else _ends(place, given)
                )
        return cls(values, frozenset(plan.inputs.categories))

    def at(self, shares: Matrix) -> Matrix:
        """Return the inputs that lie so far through each one's choices."""
        columns = [
            own[np.minimum((share * len(own)).astype(np.int64), len(own) - 1)]
            if place in self.categories
            else np.interp(share, (0, 1), own)
            for place, (own, share) in enumerate(zip(self.values, shares.T, strict=True))
        ]
        return np.column_stack(columns)

    def shares_of(self, x: Matrix) -> Matrix:
        """The inverse of `at`. An input outside the choices is moved to the nearest."""
        columns = [
            (np.abs(column[:, None] - own).argmin(axis=1) + 1 / 2) / len(own)
            if place in self.categories
            else np.interp(column, own, (0, 1))
            for place, (own, column) in enumerate(zip(self.values, x.T, strict=True))
        ]
        return np.column_stack(columns)


def spread_out(count: int, dimensions: int) -> Matrix:
    """Return so many shares, a power of two, that cover all the inputs evenly."""
    shares: Matrix = scipy.stats.qmc.Sobol(dimensions, rng=0).random(count)
    return shares


def _ends(place: int, given: Any) -> Vector:
    are_two = (
        isinstance(given, Sequence | np.ndarray) and len(given) == 2 and all(isinstance(one, Real) for one in given)
    )
    if not are_two or not -LARGEST_MAGNITUDE <= given[0] <= given[1] <= LARGEST_MAGNITUDE:
        raise InvalidInput(f"bounds[{place}] is {given!r}. Give two numbers, the lower first.")
    return np.array(given, np.float64)


def _levels(place: int, given: Any, known: dict[float, str]) -> Vector:
    if given is None:
        return np.array(list(known))
    codes = [category_code(str(one)) for one in given] if isinstance(given, list | tuple) else []
    if not codes or not known.keys() >= set(codes):
        raise InvalidInput(f"bounds[{place}] is of a category. Give a list of some of {list_names(known.values())}.")
    return np.unique(codes)
