"""Joint draws of the noise-free curve."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.arrays import Matrix


def sample_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Shape (count, m). The paths have the forecast's mean and latent variance. The cost is cubic in m."""
    distinct, columns = np.unique(forecaster.checked(x), axis=0, return_inverse=True)
    normal = np.random.default_rng(seed).standard_normal((count, len(distinct)))
    curves = forecaster.outlook(distinct).curves(normal @ root_of(forecaster.correlation(distinct)).T)
    return forecaster.folded(distinct, curves)[:, columns.ravel()]


def root_of(correlation: Matrix) -> Matrix:
    try:
        root: Matrix = cholesky(correlation + 1e-9 * np.eye(len(correlation)), lower=True)
    except np.linalg.LinAlgError:  # Rounding, where the curve is known almost exactly.
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root
