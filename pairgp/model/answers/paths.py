"""Joint draws of the noise-free curve."""

import numpy as np
from numpy.typing import ArrayLike

from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.arrays import Matrix
from pairgp.model.distribution import root_of


def sample_paths(forecaster: Forecaster, x: ArrayLike, count: int, seed: int = 0) -> Matrix:
    """Shape (count, m). The paths have the forecast's mean and latent variance. The cost is cubic in m."""
    distinct, columns = np.unique(forecaster.checked(x), axis=0, return_inverse=True)
    normal = np.random.default_rng(seed).standard_normal((count, len(distinct)))
    curves = forecaster.forecast(distinct).curves(normal @ root_of(forecaster.correlation(distinct)).T)
    return forecaster.folded(distinct, curves)[:, columns.ravel()]
