"""A structure, conditioned on a series."""

from collections.abc import Mapping, Sequence

import numpy as np

from pairgp.model.axis.clock import Clock
from pairgp.model.distributions.distribution import Distribution
from pairgp.model.experts.expert import Posterior
from pairgp.model.experts.structured.drivers import DriverSeries
from pairgp.model.experts.structured.outliers import left_out_residuals
from pairgp.model.experts.structured.parts.borrowed import prior_mean
from pairgp.model.experts.structured.parts.part import Scene
from pairgp.model.experts.structured.structure import StoredPart, Structure, level_of
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.model.process.markov.smoother import BasisColumns, Smoother
from pairgp.model.process.posterior import Gaussian, as_correlation


class StructuredPosterior(Posterior):
    """A structure's posterior. Inputs have the shape (m, 1). Gaussians and parts are on the structure's scale."""

    def __init__(self, structure: Structure, series: Series, drivers: Mapping[str, DriverSeries]) -> None:
        """Condition the structure on a series that is in order."""
        self._structure = structure
        self._timeline = structure.timeline
        self._scale = structure.scale
        self._drivers = drivers
        self._curved = self._scale.log or self._scale.root
        self._y, known_noise = self._scale.standardised(series)
        self._usual_error = (
            float(np.median(known_noise - self._scale.counting_noise(series.y))) if known_noise.any() else 0.0
        )
        variances = np.array(structure.variances)
        rates = np.array(structure.rates) / structure.timeline.step
        self._own_noise = structure.outliers.noise(series, self._scale.map)
        noise = known_noise + self._own_noise + self._noise_at(series.x)
        basis = None if drivers else (structure.parts, structure.timeline)
        self._smoother = Smoother(
            series.x[:, 0],
            self._y - self._prior_mean(series.x, structure.parts),
            noise,
            self._basis_at(series.x),
            variances,
            rates,
            basis=basis,
        )
        self.nbytes = self._smoother.nbytes + sum(driver.nbytes for driver in drivers.values())

    def forecast(self, x: Matrix) -> Distribution:
        return Distribution.gaussian(self._scale, self.predict(x), self._structure.excess)

    def correlation(self, x: Matrix) -> Matrix:
        return as_correlation(self.covariance(x))

    def leave_one_out(self) -> Distribution:
        return Distribution.gaussian(self._scale, self.left_out())

    def components(self, x: Matrix) -> dict[str, Vector]:
        """Return the parts in the user's units. On roots or logs, each is what it adds to those before it."""
        parts = self.parts(x)
        totals = self._scale.map.restore(np.cumsum(list(parts.values()), axis=0))
        return dict(zip(parts, np.diff(totals, axis=0, prepend=0.0), strict=True))

    def predict(self, x: Matrix) -> Gaussian:
        mean, variance = self._smoother.predict(x[:, 0], self._basis_at(x))
        mean += self._prior_mean(x, self._structure.parts)
        counting = self._scale.counting_noise(self._scale.map.restore(mean))
        return Gaussian(mean, variance, self._noise_at(x) + self._usual_error + counting)

    def covariance(self, x: Matrix) -> Matrix:
        return self._smoother.covariance(x[:, 0], self._basis_at(x))

    def innovations(self) -> Vector:
        """Return the latest standardised one-step errors."""
        return self._smoother.last_innovations()

    def left_out(self) -> Gaussian:
        """Return the leave-one-out predictions, without the outliers' own noise."""
        residuals, variances = left_out_residuals(self._smoother.residuals, self._own_noise)
        return Gaussian(self._y - residuals, variances)

    def coefficients(self, x: Matrix) -> list[Matrix]:
        """Return the posterior mean of each part's coefficients, in the shape (m, that part's columns)."""
        edges = np.cumsum([columns.shape[1] for columns in self._columns(x[:1, 0])])
        return np.split(self._smoother.coefficients(x[:, 0], self._basis_at(x)), edges[:-1], axis=1)

    def parts(self, x: Matrix) -> dict[str, Vector]:
        """Return the parts' means by name, with the level first. They add up to the mean."""
        by_name: dict[str, Vector] = {}
        for part, columns, coefficients in zip(
            self._structure.parts, self._columns(x[:, 0]), self.coefficients(x), strict=True
        ):
            by_name[part.name] = (
                by_name.get(part.name, 0.0) + np.einsum("ij,ij->i", columns, coefficients) + self._prior_mean(x, [part])
            )
        return by_name

    def _prior_mean(self, x: Matrix, parts: Sequence[StoredPart]) -> Vector:
        return prior_mean(parts, Clock(x[:, 0], self._timeline.zone), self._timeline)

    def _noise_at(self, x: Matrix) -> Vector:
        clock = Clock(x[:, 0], self._timeline.zone)
        return self._structure.noise * level_of(self._structure.parts).noise_factor(clock, self._timeline)

    def _columns(self, x: Vector) -> list[Matrix]:
        scene = Scene(x, self._timeline.zone, self._drivers, self._curved)
        return [part.columns(scene, self._timeline) for part in self._structure.parts]

    def _basis_at(self, x: Matrix) -> BasisColumns:
        return lambda rows: np.hstack(self._columns(x[rows, 0]))
