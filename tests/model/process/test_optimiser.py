import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

from pairgp.model.process.optimiser.lbfgs import minimise


@pytest.mark.parametrize("upper", [5.0, 0.6])
def test_it_finds_the_minimum_that_scipy_finds(upper):
    start, bounds = np.full(6, -1.0), np.array([[-2.0] * 6, [upper] * 6])
    ours = minimise(lambda x: (rosen(x), rosen_der(x)), start, bounds, tolerance=1e-12, iterations=500)
    theirs = minimize(rosen, start, jac=rosen_der, bounds=bounds.T, method="L-BFGS-B", tol=1e-14)
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-4)


def test_it_steps_back_from_where_the_objective_is_undefined():
    def objective(x):
        return (np.nan if x[0] > 0.3 else (x[0] - 0.25) ** 2 * 50), 100 * (x - 0.25)

    bounds = np.array([[-9.0], [9.0]])
    assert minimise(objective, np.zeros(1), bounds).x[0] == pytest.approx(0.25, abs=1e-3)
    assert minimise(objective, np.ones(1), bounds).value == np.inf
