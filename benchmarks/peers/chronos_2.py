"""Chronos-2 by itself, as its makers run it: a table's series together, with their drivers and their whole past."""

from functools import cache
from typing import Any

import numpy as np

from benchmarks.cases import Array
from benchmarks.tasks import LEVELS, Task


@cache
def pipeline() -> Any:
    import torch
    from chronos import BaseChronosPipeline

    torch.set_num_threads(1)
    return BaseChronosPipeline.from_pretrained("amazon/chronos-2")


def quantiles(task: Task) -> dict[str, Array]:
    past, ahead = slice(-task.horizon), slice(-task.horizon, None)
    inputs = [
        {
            "target": y[past],
            "past_covariates": {variable: own[past] for variable, own in task.drivers[name].items()},
            "future_covariates": {variable: own[ahead] for variable, own in task.drivers[name].items()},
        }
        for name, y in task.values.items()
    ]
    found, _ = pipeline().predict_quantiles(inputs, task.horizon, LEVELS.tolist(), cross_learning=True, batch_size=100)
    return {name: np.array(own[0].T.tolist()) for name, own in zip(task.values, found, strict=True)}
