"""Divides an output's points into folds for cross-validation."""

from zlib import crc32

import numpy as np

from pairgp.model.planning.plan import Plan
from pairgp.model.process.points import FEWEST_TO_FIT, Points


def split_folds(plan: Plan, name: str, points: Points) -> list[tuple[Points, Points]]:
    """Return the kept and the held-out points of each fold.

    The name seeds the draw too: two outputs on one grid must hide different inputs, or neither could help the other.
    """
    folds = plan.penalty.folds
    fold_of = np.random.default_rng([plan.options.seed, crc32(name.encode())]).permutation(len(points)) % folds
    if len(points) - np.count_nonzero(fold_of == 0) < FEWEST_TO_FIT:
        fold_of[:] = -1
    return [
        (points.take(np.flatnonzero(fold_of != fold)), points.take(np.flatnonzero(fold_of == fold)))
        for fold in range(folds)
    ]
