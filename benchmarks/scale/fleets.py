"""Seeded outputs of any size, in the API's format, whose noise-free curve is known."""

from typing import Any

import numpy as np

from benchmarks.cases import Array, Case

TARGET = "0"
NOISE = 0.1


def curve(x: Array) -> Array:
    return np.asarray((np.sin(x) + 0.5 * np.cos(2.3 * x)).sum(axis=1))


def fleet(sources: int, points: int, dimensions: int = 1) -> Case:
    """The sources cover [0, 10] in each dimension. The target stops at 8, and is asked for at 100 inputs anywhere."""
    rng = np.random.default_rng(0)

    def output(name: str, end: float, scale: float) -> dict[str, Any]:
        x = rng.uniform(0, end, (points, dimensions))
        return {"name": name, "x": _plain(x), "y": (scale * curve(x) + rng.normal(0, NOISE, points)).tolist()}

    asked = rng.uniform(0, 10, (100, dimensions))
    outputs = [output(TARGET, 8, 1), *(output(str(1 + n), 10, rng.uniform(0.5, 2)) for n in range(sources))]
    return Case(outputs, TARGET, _plain(asked), curve(asked), curve(asked))


def _plain(x: Array) -> list[Any]:
    return list((x[:, 0] if x.shape[1] == 1 else x).tolist())
