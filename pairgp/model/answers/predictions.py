"""A target's forecast at given inputs, in the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pairgp.errors import LimitExceeded
from pairgp.frames import Style, band_charts, quantile_name
from pairgp.model.answers.cautions import cautions
from pairgp.model.answers.chances import check_probability, tail_of
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.paths import measurement_paths, sample_paths
from pairgp.model.axis.space import InputKind, Levels
from pairgp.model.fitting.ensemble import ExpertView
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import Point, as_points
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.notices import Notice


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    values: Vector


@dataclass(frozen=True, eq=False)
class Prediction:
    """At m inputs. `variance`, `lower`, `upper` and `quantiles` describe a new measurement.

    `latent_variance` has no noise. `quantiles` has a row for each chance asked, and `samples` one for each path.
    """

    mean: Vector
    variance: Vector
    latent_variance: Vector
    lower: Vector
    upper: Vector
    warnings: tuple[Notice, ...]
    experts: tuple[ExpertView, ...]
    quantiles: Matrix
    samples: Matrix | None = None
    median: Vector = field(default_factory=lambda: np.empty(0))
    components: tuple[Component, ...] = ()
    inputs: Matrix = field(default_factory=lambda: np.empty((0, 1)), repr=False)
    kind: InputKind = field(default="number", repr=False)
    style: Style = field(default_factory=Style, repr=False)
    readings: Series | None = field(default=None, repr=False)
    chances: Sequence[float] = field(default=(), repr=False)
    levels: Levels | None = field(default=None, repr=False)

    @property
    def x(self) -> list[Point]:
        """The inputs that were asked, as numbers or times."""
        return as_points(self.inputs, self.kind, self.levels)

    def to_frame(self) -> Any:
        """A row for each input, with a column for each component and quantile too."""
        names = ("x", "mean", "median", "lower", "upper", "variance")
        columns = {name: getattr(self, name) for name in names} | {one.name: one.values for one in self.components}
        return self.style.frame(columns | dict(zip(map(quantile_name, self.chances), self.quantiles, strict=True)))

    def plot(self) -> Any:
        """A Plotly figure."""
        own = self.readings
        history = None if own is None else lambda _: (as_points(own.x, self.kind), own.y.tolist())
        return band_charts(
            {"" if own is None else own.name: [self.x, self.mean.tolist(), self.lower.tolist(), self.upper.tolist()]},
            history,
        )


def predict(
    forecaster: Forecaster,
    x: ArrayLike,
    level: float = 0.95,
    *,
    explain: bool = False,
    components: bool = False,
    quantiles: Sequence[float] = (),
    samples: int | None = None,
    seed: int = 0,
    measurements: bool = False,
) -> Prediction:
    x, reach = forecaster.checked(x), ndtri(tail_of(level))
    for chance in quantiles:
        check_probability("A quantile", chance)
    forecast = forecaster.forecast(x)
    mean, variance = forecaster.folded(x, forecast.mean), forecast.variance
    bounds = forecaster.folded(x, forecast.quantiles(np.array([reach, -reach, 0.0, *ndtri(quantiles)])))
    experts = tuple(forecaster.opinions(x)) if explain and len(x) else ()
    parts = forecaster.components(x, forecast.mean) if components and len(x) else {}
    paths = (measurement_paths if measurements else sample_paths)(forecaster, x, samples, seed) if samples else None
    require_finite(mean, variance, bounds, *(one.variance for one in experts), *[] if paths is None else [paths])
    return Prediction(
        mean=mean,
        variance=variance,
        latent_variance=forecast.latent_variance,
        lower=bounds[0],
        upper=bounds[1],
        warnings=cautions(forecaster, x, forecast),
        experts=experts,
        quantiles=bounds[3:],
        samples=paths,
        median=bounds[2],
        components=tuple(Component(*one) for one in parts.items()),
        inputs=x,
        kind=forecaster.kind,
        readings=forecaster.stored,
        chances=tuple(quantiles),
        levels=forecaster.fits.plan.levels,
    )


def require_finite(*arrays: Matrix) -> None:
    if not all(np.isfinite(values).all() for values in arrays):
        raise LimitExceeded("The forecast overflows at some x. Ask nearer to the data, or use smaller units for y.")
