"""One Newton step for the hyperparameters of a Markov process. On a short series NumPy's calls would cost more."""

import numpy as np

from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.algebra.kalman import Filtered, Moves, Smoothed, cost_slopes, covariance_slopes, whiten
from pairgp.model.process.algebra.lapack import solve_and_invert
from pairgp.model.process.jit import compiled


@compiled
def slopes_and_information(
    sample: tuple[Vector, Matrix, Vector],
    values: tuple[Vector, Vector, float],
    powers: tuple[Matrix, Matrix],
    passes: tuple[Filtered, Smoothed, Moves],
) -> tuple[Vector, Matrix]:
    """Return the negative log likelihood's slopes by the log of each hyperparameter, and their average information.

    Args:
        sample: The inputs, the basis, and the factor on the noise at each point.
        values: The coefficients' variances and rates, and the noise's variance.
        powers: Each hyperparameter's exponent in each variance and each rate. The first is the noise's deviation.
        passes: The results of the filter and the smoother, with the moves that they made.
    """
    t, basis, shape = sample
    variances, rates, noise = values
    filtered, smoothed, moves = passes
    cost_by_variance, cost_by_rate, cost_by_noise = cost_slopes(t, basis, variances, filtered, smoothed, moves)
    by_variance, by_rate = covariance_slopes(t, basis, smoothed[2], moves)
    slopes = np.zeros(powers[0].shape[1])
    columns = np.zeros((len(t), powers[0].shape[1]))  # Of ∂K K⁻¹y.
    for j in range(len(variances)):
        for k in range(len(slopes)):
            to_variance, to_rate = variances[j] * powers[0][j, k], rates[j] * powers[1][j, k]
            if to_variance or to_rate:  # Each coefficient has only a few hyperparameters.
                slopes[k] += cost_by_variance[j] * to_variance + cost_by_rate[j] * to_rate
                for i in range(len(t)):
                    columns[i, k] += by_variance[i, j] * to_variance + by_rate[i, j] * variances[j] * to_rate
    for i in range(len(t)):
        slopes[0] += 2 * noise * shape[i] * cost_by_noise[i]
        columns[i, 0] += 2 * noise * shape[i] * smoothed[2][i]
    whitened = whiten(columns, basis, filtered, moves)
    return slopes, np.dot(whitened.T, whitened) / 2


@compiled
def bounded_newton_step(gradient: Vector, curvature: Matrix, logs: Vector, lower: Vector, upper: Vector) -> Vector:
    """Return Newton's step for the `logs` that are not pressed against a bound. The others stay."""
    matrix = curvature.copy()
    step = -gradient
    for k in range(len(logs)):
        if logs[k] <= lower[k] if gradient[k] > 0 else logs[k] >= upper[k]:
            matrix[k], matrix[:, k], step[k] = 0.0, 0.0, 0.0
            matrix[k, k] = 1.0
    return step if np.isfinite(solve_and_invert(matrix, step)) else 0 * step
