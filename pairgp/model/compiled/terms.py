"""From a vector of parameters to the terms of the covariance, and gradients back again.

A pair's covariance has three *parts*: first output with itself, first with second, and second with itself.
`terms[part, term]` holds an amplitude, followed by a weight for each row of the geometry.
"""

import math

import numpy as np

from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.compiled.jit import compiled
from pairgp.model.compiled.kernels import CHORD_ROW, COINCIDENT, DOT_ROW, EXTRA_ROWS, GAUSSIAN, LINEAR

# Places in the parameter vector. PRIVATE to LEVEL each hold (first scale, second scale, correlation).
SHARED_SCALE, ANGLE, COUPLING, SEASON_LENGTH, SEASON_DECAY = range(5)
PRIVATE, NOISE, TREND, SEASON, LEVEL = range(5, 20, 3)
CORRELATION = 2
LENGTHS = 20  # Four runs of D: shared first, shared second, private first, private second. Basis scales follow.

SHARED_TERM, PRIVATE_TERM, WHITE_TERM, TREND_TERM, SEASON_TERM, LEVEL_TERM, BASIS_TERMS = range(7)


def term_kinds(kernel: int, bases: int) -> Indices:
    """The profile of each term. The level is a Gaussian kernel with no weight on any distance."""
    return np.array([kernel, kernel, COINCIDENT, LINEAR, GAUSSIAN, GAUSSIAN] + [LINEAR] * bases, dtype=np.int64)


@compiled
def fill_terms(p: Vector, dimensions: int, terms: Matrix) -> None:
    """Fill `terms`, which starts as zeros. COUPLING is 1, or 0 to cut the cross-covariance alone."""
    first_loading, second_loading = math.sqrt(2.0) * math.cos(p[ANGLE]), math.sqrt(2.0) * math.sin(p[ANGLE])
    for part in range(3):
        i, j = part // 2, (part + 1) // 2
        coupling = p[COUPLING] if i != j else 1.0
        shared = p[SHARED_SCALE] ** 2 * (second_loading if i else first_loading)
        shared *= second_loading if j else first_loading
        for d in range(dimensions):
            left, right = p[LENGTHS + i * dimensions + d], p[LENGTHS + j * dimensions + d]
            mean_square = 0.5 * (left * left + right * right)
            shared *= math.sqrt(left * right / mean_square)  # The paper's equation 11.
            terms[part, SHARED_TERM, 1 + d] = 1.0 / mean_square
            terms[part, PRIVATE_TERM, 1 + d] = 1.0 / p[LENGTHS + (2 + i) * dimensions + d] ** 2
            terms[part, WHITE_TERM, 1 + d] = 1.0
        terms[part, SHARED_TERM, 0] = coupling * shared
        for term in range(PRIVATE_TERM, BASIS_TERMS):
            place = PRIVATE + 3 * (term - PRIVATE_TERM)
            correlation = p[place + CORRELATION]
            own_share = abs(correlation) if term == WHITE_TERM else 1.0
            terms[part, term, 0] = p[place + i] * p[place + j] * (coupling * correlation if i != j else own_share)
        terms[part, TREND_TERM, 1 + dimensions + DOT_ROW] = 1.0
        terms[part, SEASON_TERM, 1] = 1.0 / p[SEASON_DECAY] ** 2
        terms[part, SEASON_TERM, 1 + dimensions + CHORD_ROW] = 1.0 / p[SEASON_LENGTH] ** 2
    for basis in range(terms.shape[1] - BASIS_TERMS):
        terms[0, BASIS_TERMS + basis, 0] = p[LENGTHS + 4 * dimensions + basis] ** 2
        terms[0, BASIS_TERMS + basis, 1 + dimensions + EXTRA_ROWS + basis] = 1.0


@compiled
def independent_noise(p: Vector, output: int) -> float:
    """The noise variance that is not in the white term, which the two outputs share at coinciding inputs."""
    return float(p[NOISE + output] ** 2 * (1.0 - abs(p[NOISE + CORRELATION])))


@compiled
def chain_terms(p: Vector, dimensions: int, terms: Matrix, by_term: Matrix, by_noise: Vector, gradient: Vector) -> None:
    """The chain rule through `fill_terms` and `independent_noise`, at a coupling of 1."""
    for place in range(len(gradient)):
        gradient[place] = 0.0
    cosine, sine = math.cos(p[ANGLE]), math.sin(p[ANGLE])
    noise_correlation = p[NOISE + CORRELATION]
    noise_sign = math.copysign(1.0, noise_correlation)
    for part in range(3):
        i, j = part // 2, (part + 1) // 2
        by_amplitude, overlap = by_term[part, SHARED_TERM, 0], 1.0
        by_log_amplitude = by_amplitude * terms[part, SHARED_TERM, 0]
        for d in range(dimensions):
            left, right = LENGTHS + i * dimensions + d, LENGTHS + j * dimensions + d
            weight = terms[part, SHARED_TERM, 1 + d]
            overlap *= math.sqrt(p[left] * p[right] * weight)
            for place in (left, right):
                gradient[place] += 0.5 * by_log_amplitude * (1.0 / p[place] - p[place] * weight)
                gradient[place] -= by_term[part, SHARED_TERM, 1 + d] * weight * weight * p[place]
            private = LENGTHS + (2 + i) * dimensions + d
            gradient[private] -= 2.0 * by_term[part, PRIVATE_TERM, 1 + d] / p[private] ** 3
        loadings = 2.0 * (sine if i else cosine) * (sine if j else cosine)
        turning = 2.0 * (cosine * cosine - sine * sine) if i != j else (4.0 if i else -4.0) * sine * cosine
        gradient[SHARED_SCALE] += by_amplitude * overlap * loadings * 2.0 * p[SHARED_SCALE]
        gradient[ANGLE] += by_amplitude * overlap * turning * p[SHARED_SCALE] ** 2
        for term in range(PRIVATE_TERM, BASIS_TERMS):
            place, by_amplitude = PRIVATE + 3 * (term - PRIVATE_TERM), by_term[part, term, 0]
            share, by_correlation = 1.0, 0.0
            if i != j:
                share, by_correlation = p[place + CORRELATION], 1.0
            elif term == WHITE_TERM:
                share, by_correlation = abs(noise_correlation), noise_sign
            gradient[place + i] += by_amplitude * share * p[place + j]
            gradient[place + j] += by_amplitude * share * p[place + i]
            gradient[place + CORRELATION] += by_amplitude * by_correlation * p[place + i] * p[place + j]
        gradient[SEASON_DECAY] -= 2.0 * by_term[part, SEASON_TERM, 1] / p[SEASON_DECAY] ** 3
        gradient[SEASON_LENGTH] -= 2.0 * by_term[part, SEASON_TERM, 1 + dimensions + CHORD_ROW] / p[SEASON_LENGTH] ** 3
    for output in range(2):
        gradient[NOISE + output] += by_noise[output] * 2.0 * p[NOISE + output] * (1.0 - abs(noise_correlation))
        gradient[NOISE + CORRELATION] -= by_noise[output] * p[NOISE + output] ** 2 * noise_sign
    for basis in range(terms.shape[1] - BASIS_TERMS):
        place = LENGTHS + 4 * dimensions + basis
        gradient[place] = 2.0 * p[place] * by_term[0, BASIS_TERMS + basis, 0]
