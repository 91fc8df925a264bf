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
from pairgp.model.axis.space import CategoryTexts, InputKind
from pairgp.model.fitting.ensemble import ExpertView
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import Point, as_points
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.notices import Notice


@dataclass(frozen=True, eq=False)
class Component:
    """One named part of a forecast's mean, such as the level or a season, with a value at each input."""

    name: str
    values: Vector


@dataclass(frozen=True, eq=False)
class Prediction:
    """One target's forecast at m inputs, in the target's units.

    Attributes:
        x: The m inputs that were asked.
        mean: The expected value, of shape (m,).
        median: The median of a new measurement, of shape (m,).
        variance: The variance of a new measurement, of shape (m,).
        latent_variance: The variance of the noise-free curve, of shape (m,).
        lower: The lower end of a new measurement's interval, of shape (m,).
        upper: The upper end of that interval, of shape (m,).
        quantiles: A new measurement's quantiles, of shape (chances, m), in the order asked.
        samples: Joint paths, of shape (samples, m), or None if none were asked for.
        components: The parts that add up to `mean`, if they were asked for.
        experts: Each expert's weight and forecast, if `explain` was set.
        warnings: What to know before trusting the forecast. Each has a `code` and a `message`.

    Example:
        >>> import pairgp
        >>> wear = pairgp.Series.of("wear", [0, 1, 2, 3, 4, 5], [0.1, 1.0, 2.1, 2.9, 4.1, 5.0])
        >>> model = pairgp.fit([wear], options=pairgp.ModelOptions(preset="paper"))
        >>> prediction = model.predict("wear", [1.5, 2.5], quantiles=[0.1, 0.5, 0.9])
        >>> prediction.x, prediction.mean.shape, prediction.quantiles.shape
        ([1.5, 2.5], (2,), (3, 2))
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
    levels: CategoryTexts | None = field(default=None, repr=False)

    @property
    def x(self) -> list[Point]:
        """The inputs that were asked, as numbers or times."""
        return as_points(self.inputs, self.kind, self.levels)

    def to_frame(self) -> Any:
        """Return a data frame with a row for each input. Each component and quantile has a column too."""
        names = ("x", "mean", "median", "lower", "upper", "variance")
        columns = {name: getattr(self, name) for name in names} | {part.name: part.values for part in self.components}
        return self.style.frame(columns | dict(zip(map(quantile_name, self.chances), self.quantiles, strict=True)))

    def plot(self) -> Any:
        """Return a Plotly figure of the readings, the mean and the interval."""
        readings = self.readings
        history = None if readings is None else lambda _: (as_points(readings.x, self.kind), readings.y.tolist())
        name = "" if readings is None else readings.name
        return band_charts({name: [self.x, self.mean.tolist(), self.lower.tolist(), self.upper.tolist()]}, history)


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
    """Return the target's forecast at `x`, with central intervals of the chance `level`."""
    x = forecaster.checked(x)
    lower_score = ndtri(tail_of(level))
    for chance in quantiles:
        check_probability("A quantile", chance)
    forecast = forecaster.forecast(x)
    mean = forecaster.folded(x, forecast.mean)
    variance = forecast.variance
    bounds = forecaster.folded(x, forecast.quantiles(np.array([lower_score, -lower_score, 0.0, *ndtri(quantiles)])))
    experts = tuple(forecaster.opinions(x)) if explain and len(x) else ()
    parts = forecaster.components(x, forecast.mean) if components and len(x) else {}
    paths = (measurement_paths if measurements else sample_paths)(forecaster, x, samples, seed) if samples else None
    require_finite(mean, variance, bounds, *(expert.variance for expert in experts), *[] if paths is None else [paths])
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
        components=tuple(Component(*part) for part in parts.items()),
        inputs=x,
        kind=forecaster.kind,
        readings=forecaster.stored,
        chances=tuple(quantiles),
        levels=forecaster.fits.plan.levels,
    )


def require_finite(*arrays: Matrix) -> None:
    if not all(np.isfinite(values).all() for values in arrays):
        raise LimitExceeded("The forecast overflows at some x. Ask nearer to the data, or use smaller units for y.")
