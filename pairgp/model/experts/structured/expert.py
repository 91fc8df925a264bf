"""One variant of a structure, conditioned on a series."""

from collections.abc import Mapping

import numpy as np

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.axis.clock import Clock
from pairgp.model.experts.structured.doubts import left_out_misses
from pairgp.model.experts.structured.feeds import Feed
from pairgp.model.experts.structured.parts.part import Scene
from pairgp.model.experts.structured.structure import Structure, Variant, level_of
from pairgp.model.process.markov.smoother import Columns, Smoother
from pairgp.model.process.posterior import Gaussian
from pairgp.model.series import Series

LATENT_WIDENING = 1.2  # Real series stray further than the likelihood of their past says.


class StructuredPosterior:
    """An expert whose inputs, of shape (m, 1), are in the user's units."""

    def __init__(self, structure: Structure, variant: Variant, series: Series, feeds: Mapping[str, Feed]) -> None:
        """`series` is in order."""
        self._structure, self._timeline, self._widening = structure, structure.timeline, structure.widening**2
        self._feeds, self._curved = feeds, variant.scale.log or variant.scale.root
        self._y, known = variant.scale.standardised(series)
        self._noise, self._usual_error = variant.noise, float(np.median(known))
        variances, rates = np.array(variant.variances), np.array(variant.rates) / structure.timeline.step
        self._doubt = structure.doubts.noise(series, variant.scale.map)
        noise = known + self._doubt + self._noise_at(series.x)
        self._smoother = Smoother(series.x[:, 0], self._y, noise, self._basis_at(series.x), variances, rates)
        self.nbytes = self._smoother.nbytes

    def predict(self, x: Matrix) -> Gaussian:
        mean, variance = self._smoother.predict(x[:, 0], self._basis_at(x))
        return Gaussian(
            mean, self._widening * LATENT_WIDENING * variance, self._widening * (self._noise_at(x) + self._usual_error)
        )

    def covariance(self, x: Matrix) -> Matrix:
        return self._widening * LATENT_WIDENING * self._smoother.covariance(x[:, 0], self._basis_at(x))

    def leave_one_out(self) -> Gaussian:
        misses, usual = left_out_misses(self._smoother.misses, self._doubt)
        return Gaussian(self._y - misses, usual)

    def coefficients(self, x: Matrix) -> list[Matrix]:
        """Each part's means."""
        edges = np.cumsum([columns.shape[1] for columns in self._columns(x[:1, 0])])
        return np.split(self._smoother.coefficients(x[:, 0], self._basis_at(x)), edges[:-1], axis=1)

    def components(self, x: Matrix) -> dict[str, Vector]:
        """They add up to the mean, and the level is first."""
        found: dict[str, Vector] = {}
        for part, columns, own in zip(self._structure.parts, self._columns(x[:, 0]), self.coefficients(x), strict=True):
            found[part.name] = found.get(part.name, 0.0) + np.einsum("ij,ij->i", columns, own)
        return found

    def _noise_at(self, x: Matrix) -> Vector:
        return self._noise * level_of(self._structure.parts).noise_factor(
            Clock(x[:, 0], self._timeline.zone), self._timeline
        )

    def _columns(self, x: Vector) -> list[Matrix]:
        clock = Scene(x, self._timeline.zone, self._feeds, self._curved)
        return [part.columns(clock, self._timeline) for part in self._structure.parts]

    def _basis_at(self, x: Matrix) -> Columns:
        return lambda rows: np.hstack(self._columns(x[rows, 0]))
