"""Which inputs matter: Sobol's indices of the forecast's mean, with each input spread evenly over the data's range."""

from collections.abc import Sequence

import numpy as np

from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.choices import Choices, spread_out
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.rows import Answer
from pairgp.model.interface.results import Importance
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, Matrix, Vector
from pairgp.model.plumbing.checkpoints import checkpoint

SOBOL_POINTS = 2048  # Rows in each of the estimator's two designs.


def importance(forecaster: Forecaster, names: Sequence[str]) -> Answer:
    """Return the first-order and total Sobol index of each named input (Saltelli et al., 2010)."""
    choices = Choices.of(forecaster)

    def mean_at(shares: Matrix) -> Vector:
        checkpoint()
        return forecaster.forecast(choices.at(shares)).mean

    first, second = np.hsplit(spread_out(SOBOL_POINTS, 2 * len(names)), 2)
    at_first, at_second = mean_at(first), mean_at(second)
    values = np.append(at_first, at_second)
    rows = []
    for place, name in enumerate(names):
        moves = mean_at(np.where(np.arange(len(names)) == place, second, first)) - at_first
        partial_variances = np.mean([(at_second - values.mean()) * moves, moves**2 / 2], axis=1)
        alone, total = np.clip(partial_variances / (values.var() + SMALLEST_DEVIATION**2), 0, 1)
        rows.append(Importance(name, float(min(alone, total)), float(total)))
    return Answer.of(forecaster.stored.name, rows, cautions(forecaster, forecaster.stored.x[:0]))
