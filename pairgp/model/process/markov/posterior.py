"""A process of one output or a pair, conditioned by the Kalman smoother."""

from functools import cached_property

import numpy as np

from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.algebra.chain import set_states
from pairgp.model.process.basis import Basis
from pairgp.model.process.design import Design
from pairgp.model.process.markov.smoother import BasisColumns, Smoother
from pairgp.model.process.points import Points
from pairgp.model.process.posterior import DensePosterior, Gaussian, OutputPosterior, Prior
from pairgp.model.process.states import columns_at, factored, states_with
from pairgp.model.process.terms import fill_tables

FEWEST_TO_FILTER = 150  # Points. For fewer, a dense factorisation is quicker.


def is_filtered(design: Design, points: Points) -> bool:
    return design.is_markov and len(points) >= FEWEST_TO_FILTER


def posterior_bytes(count: int, filtered: bool, features: int) -> int:
    """Estimate the memory that a posterior of `count` points keeps, with a basis of so many features."""
    return 8 * count * (20 + features**2 // 100 if filtered else count) + 32 * count * features + 2000


def condition(prior: Prior, points: Points, output: int = 0) -> OutputPosterior:
    """Return the posterior of one output, by the Kalman smoother where that applies and is quicker."""
    return (MarkovPosterior if is_filtered(prior.design, points) else DensePosterior)(prior, points, output)


class MarkovPosterior(OutputPosterior):
    def __init__(self, prior: Prior, points: Points, output: int = 0, basis: Basis | None = None) -> None:
        """Prepare the states. If there is a `basis`, ask the `smoother` directly, with `columns` at the queries."""
        super().__init__(prior, points, output)
        layout = prior.parameters.layout
        second = points.second
        outputs = tuple(sorted({output, int(second[0]), int(second[-1])}))
        states = states_with(prior.design.kernel, outputs, basis)
        tables = layout.empty_tables()
        fill_tables(prior.parameters.vector, layout.edges, 1, tables)
        _, used, variances, self._rates, self._shears = set_states(states.places, states.factors, tables)
        self._variances, self._loadings = factored(states.places[used], variances, self._rates)
        self._basis = basis
        self.nbytes = (14 + len(used) ** 2 // 400) * points.x.nbytes + 32 * len(used) ** 2 + 2000

    @cached_property
    def smoother(self) -> Smoother:
        points, order = self._points, self._order
        # The closure must not hold `self`, or its arrays would wait for the garbage collector.
        t = points.x[:, 0]
        second = points.second
        basis = self._basis
        loadings = self._loadings
        noise = points.known_noise + np.array(self._prior.noise)[second]

        def columns(rows: Indices) -> Matrix:
            return _loaded(loadings, columns_at(t, second, basis, order[rows]))

        return Smoother(t[order], points.y[order], noise[order], columns, self._variances, self._rates, self._shears)

    def columns(self, x: Matrix, basis: Basis | None = None) -> BasisColumns:
        return lambda rows: _loaded(self._loadings, columns_at(x[:, 0], np.full(len(x), self._output), basis, rows))

    def leave_one_out(self) -> Gaussian:
        residuals = self.smoother.residuals
        rows = self._order.argsort()[self._output_rows]
        return Gaussian(self._points.y[self._output_rows] - residuals.left_out[rows], 1 / residuals.diagonal[rows])

    def _moments(self, x: Matrix) -> tuple[Vector, Vector]:
        return self.smoother.predict(x[:, 0], self.columns(x))

    def _covariance(self, x: Matrix) -> Matrix:
        return self.smoother.covariance(x[:, 0], self.columns(x))

    @cached_property
    def _order(self) -> Indices:
        return self._points.x[:, 0].argsort(kind="stable")


def _loaded(loadings: Matrix, columns: Matrix) -> Matrix:
    return columns[:, : len(loadings)] @ loadings
