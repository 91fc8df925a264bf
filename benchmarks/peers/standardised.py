"""A case as the peers take it: one long table, with inputs and each output standardised."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.cases import Array, Case, Forecast


@dataclass(frozen=True)
class Standardised:
    """`x` is (n, D); `y` and `output`, the number of each row's output, are (n,); `held_out_x` is (m, D)."""

    x: Array
    y: Array
    output: NDArray[np.int64]
    output_count: int
    target: int
    held_out_x: Array
    target_mean: float
    target_sd: float

    def in_target_units(self, mean: Array, variance: Array) -> Forecast:
        return Forecast(self.target_mean + self.target_sd * mean, self.target_sd**2 * variance)


def standardise(case: Case) -> Standardised:
    rows = [
        (x, y, number)
        for number, output in enumerate(case.outputs)
        for x, y in zip(output["x"], output["y"], strict=True)
        if y is not None
    ]
    x, y, output = (np.array(column) for column in zip(*rows, strict=True))
    x, y = x.reshape(len(rows), -1).astype(float), y.astype(float)
    for number in np.unique(output):
        values = y[output == number]
        y[output == number] = (values - values.mean()) / _spread(values)
    held_out_x = np.array(case.x, dtype=float).reshape(len(case.x), -1)
    return Standardised(
        x=(x - x.mean(axis=0)) / _spread(x),
        y=y,
        output=output,
        output_count=len(case.outputs),
        target=[each["name"] for each in case.outputs].index(case.target),
        held_out_x=(held_out_x - x.mean(axis=0)) / _spread(x),
        target_mean=float(case.seen.mean()),
        target_sd=float(_spread(case.seen)),
    )


def _spread(values: Array) -> Array:
    sd = values.std(axis=0)
    return np.where(sd > 0, sd, 1.0)
