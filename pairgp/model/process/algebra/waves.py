"""Computes harmonics by repeated complex rotation, which is far quicker than a sine and a cosine for each."""

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.jit import compiled


@compiled
def waves_at(cycles: Vector, harmonics: Indices, again: int) -> Matrix:
    """Return the cosines of the ascending `harmonics`, their sines, and both `again` for the first so many."""
    count = len(harmonics)
    waves = np.empty((len(cycles), 2 * (count + again)))
    for i in range(len(cycles)):
        angle = 2 * np.pi * (cycles[i] - np.floor(cycles[i]))
        turn, wave, reached = complex(np.cos(angle), np.sin(angle)), 1 + 0j, 0
        for k in range(count):
            while reached < harmonics[k]:
                wave, reached = wave * turn, reached + 1
            waves[i, k], waves[i, count + k] = wave.real, wave.imag
        for k in range(again):
            waves[i, 2 * count + k], waves[i, 2 * count + again + k] = waves[i, k], waves[i, count + k]
    return waves
