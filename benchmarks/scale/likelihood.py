"""Time one likelihood and gradient of a pair, beside LAPACK's factor and inverse of a matrix of the same size."""

import argparse
import timeit
from collections.abc import Callable
from typing import get_args

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

import pairgp
from benchmarks.scale.fleets import TARGET, fleet
from pairgp.model.fitting.outputs import fit_output
from pairgp.model.fitting.pairs import fit_pair
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.inputs.options import Kernel, ModelOptions
from pairgp.model.process.likelihood import Likelihood
from pairgp.model.process.points import Block

SIZES = (30, 100, 500)
ROW = "{:10}{:>8}{:>16}{:>12}{:>8}"


def fastest(calls: list[Callable[[], object]], number: int) -> list[float]:
    """Seconds per call. The calls take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [[timeit.timeit(call, number=number) / number for call in calls] for _ in range(15)]
    return list(np.min(rounds, axis=0))


def measure(kernel: Kernel, size: int) -> list[float]:
    """At the parameters that the default preset fits, so that every one of its terms is computed."""
    series = {one["name"]: pairgp.Series.of(**one) for one in fleet(sources=1, points=size // 2).outputs}
    plan = make_plan(list(series.values()), [TARGET], None, ModelOptions(kernel=kernel))
    alone = {name: fit_output(plan, series, name, None, {}) for name in series}
    parameters = fit_pair(plan, series, alone, *series).parameters.vector
    first, second = map(plan.points, series.values())
    points = first.paired_with(second)
    likelihood = Likelihood(plan.design, [Block(points)])
    matrix = np.asfortranarray(np.exp(-np.abs(points.x - points.x.T)) + np.eye(size))

    def factor_and_invert() -> None:
        lapack.dpotri(lapack.dpotrf(matrix, lower=True, clean=False)[0], lower=True, overwrite_c=True)

    return fastest([lambda: likelihood(parameters), factor_and_invert], number=max(1, 500_000 // size**2))


def main() -> None:
    argparse.ArgumentParser(prog="python -m benchmarks.scale.likelihood", description=__doc__).parse_args()
    threadpool_limits(1)
    print(ROW.format("kernel", "points", "likelihood µs", "LAPACK µs", "ratio"))
    for kernel in get_args(Kernel):
        for size in SIZES:
            ours, theirs = measure(kernel, size)
            print(ROW.format(kernel, size, f"{ours * 1e6:.0f}", f"{theirs * 1e6:.0f}", f"{ours / theirs:.2f}"))


if __name__ == "__main__":
    main()
