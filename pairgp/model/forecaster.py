"""Answers questions about one target, in the user's units, from cached factorisations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np
from cachetools import LRUCache
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pairgp.errors import InvalidInput
from pairgp.model.arrays import Indices, Matrix, Vector
from pairgp.model.ensemble import Ensemble, Fits
from pairgp.model.neighbours import Box
from pairgp.model.notices import Notice
from pairgp.model.posterior import Gaussian
from pairgp.model.series import Series, as_inputs
from pairgp.model.tiles import Tile, Tiling

CHUNK = 512
BEYOND = 0.05  # Of the inputs' range.
GUIDES = 8
TILE_CACHE_BYTES = 64 * 2**20


@dataclass(frozen=True, eq=False)
class ExpertView:
    name: str
    weight: float
    mean: Vector
    variance: Vector


@dataclass(frozen=True, eq=False)
class Prediction:
    """`variance`, `lower`, `upper` and `quantiles` describe a new measurement. `latent_variance` has no noise."""

    mean: Vector
    variance: Vector
    latent_variance: Vector
    lower: Vector
    upper: Vector
    warnings: tuple[Notice, ...]
    experts: tuple[ExpertView, ...]
    quantiles: Matrix


def tail_of(level: float) -> float:
    """The chance of falling below a central interval."""
    _check_probability("level", level)
    return (1 - level) / 2


def _check_probability(name: str, chance: float) -> None:
    if not 0 < chance < 1:
        raise InvalidInput(f"{name} is {chance}. Give a probability between 0 and 1, such as 0.95.")


class Forecaster:
    def __init__(self, fits: Fits, series: Mapping[str, Series]) -> None:
        plan, target = fits.plan, fits.target
        self._fits, self.scale, self.inputs = fits, plan.planned[target.name].scale, plan.inputs
        names = dict.fromkeys([target.name, *(link.source for link in target.links), *target.pooled_sources])
        self._points = {name: plan.points(series[name]) for name in names}
        self.observed, self.own = series[target.name], self._points[target.name]
        self.expert_count = 1 + len(target.links) + len(target.pooled)
        self._usual_error = float(np.median(self.own.known_noise)) if len(self.own) else 0.0
        self.span = Box.of(
            np.concatenate(
                [[plan.inputs.lowest, plan.inputs.highest], *(series[name].x for name in names if len(series[name]))]
            )
        )
        self.nbytes = sum(4 * points.x.nbytes + 3000 for points in self._points.values())
        self._whole: Ensemble | None = None
        if plan.predicts_exactly(map(len, self._points.values()), len(self.own)):
            self._whole = Ensemble(fits, self._points.__getitem__)
            self.nbytes += self._whole.nbytes
            return
        strongest = [link.source for link in sorted(target.links, key=lambda link: -link.weight)]
        guides = list(dict.fromkeys([target.name, *strongest, *target.pooled_sources]))[:GUIDES]
        longest = max(names, key=lambda name: len(self._points[name]))
        self._tiling, self._lock = Tiling(self._points, target.name, list(dict.fromkeys([*guides, longest]))), Lock()
        self._tiles: LRUCache[Tile, Ensemble] = LRUCache(TILE_CACHE_BYTES, lambda ensemble: ensemble.nbytes)
        self.nbytes += TILE_CACHE_BYTES

    def predict(
        self, x: ArrayLike, level: float = 0.95, explain: bool = False, quantiles: Sequence[float] = ()
    ) -> Prediction:
        x = self.checked(x)
        reach = ndtri(tail_of(level))
        for chance in quantiles:
            _check_probability("A quantile", chance)
        standard = self.inputs.apply(x)
        answer = self.moments(standard)
        total = answer.variance + answer.noise
        mean, variance = self.scale.moments(answer.mean, total)
        latent = self.scale.moments(answer.mean + self.scale.log_shift(answer.noise), answer.variance)[1]
        scores = np.array([reach, -reach, *ndtri(quantiles)])
        bounds = self.scale.restore(answer.mean + scores[:, None] * np.sqrt(total))
        experts = self._explain(standard) if explain and len(x) else ()
        latent = np.minimum(latent, variance)
        return Prediction(mean, variance, latent, bounds[0], bounds[1], self.warnings(x), experts, bounds[2:])

    def checked(self, x: ArrayLike) -> Matrix:
        x, dimensions = as_inputs(x), self._fits.plan.dimensions
        if len(x) and x.shape[1] != dimensions:
            raise InvalidInput(f"x has {x.shape[1]} dimension(s). Give {dimensions}, as in the data.")
        return x.reshape(len(x), dimensions)

    def warnings(self, x: Matrix) -> tuple[Notice, ...]:
        lowest, highest = self.span.lower, self.span.upper
        margin = BEYOND * (highest - lowest)
        count = np.count_nonzero(((x < lowest - margin) | (x > highest + margin)).any(axis=1))
        message = f"{count} of the inputs lie beyond all the data, so the forecast there is extrapolating."
        return self._standing_warnings() + ((Notice("extrapolating", message),) if count else ())

    def _standing_warnings(self) -> tuple[Notice, ...]:
        target = self._fits.target
        planned = self._fits.plan.planned[target.name]
        if len(self.own) <= 2 * planned.count and not (planned.constant and np.abs(self.own.y).max() > 1):
            return target.warnings
        message = f"{target.name!r} has changed much since its parameters were fitted. Refit with `parent_fit_id`."
        return (*target.warnings, Notice("stale_parameters", message))

    def moments(self, x: Matrix) -> Gaussian:
        """On the fitted scale, at standardised inputs."""
        mean, variance, noise = np.empty((3, len(x)))
        for ensemble, rows in self._chunks(x):
            answer = ensemble.combine(ensemble.ask(x[rows], self._usual_error))
            mean[rows], variance[rows], noise[rows] = answer.mean, answer.variance, answer.noise
        return Gaussian(mean, variance, noise)

    def correlation(self, x: Matrix) -> Matrix:
        return (self._whole or self._around(Box.of(x))).correlation(x)

    def leave_one_out(self) -> Gaussian:
        """Each of the target's measurements given all other points, on the fitted scale and in the order of `own`."""
        if self._whole:
            return self._whole.combine(self._whole.leave_one_out())
        mean, variance = np.empty((2, len(self.own)))
        for tile, rows in self._tiling.locate(self.own.x):
            ensemble, used = self._tile(tile), self._tiling.target_rows(self._tiling.box(tile))
            inside, answer = np.isin(used, rows), ensemble.combine(ensemble.leave_one_out())
            mean[used[inside]], variance[used[inside]] = answer.mean[inside], answer.variance[inside]
            if len(unused := np.setdiff1d(rows, used)):  # Repeats of one input, more than a tile takes.
                answer = self.moments(self.own.x[unused])
                mean[unused], variance[unused] = answer.mean, answer.variance + answer.noise
        return Gaussian(mean, variance)

    def _explain(self, x: Matrix) -> tuple[ExpertView, ...]:
        parts = []
        for ensemble, rows in self._chunks(x, everyone=True):
            opinions = ensemble.ask(x[rows], self._usual_error)
            parts.append((rows, *self.scale.moments(opinions.mean, opinions.variance)))
        order = np.argsort(np.concatenate([part[0] for part in parts]))
        means, variances = (np.hstack([part[column] for part in parts])[:, order] for column in (1, 2))
        return tuple(map(ExpertView, ensemble.names, ensemble.weights.tolist(), means, variances))

    def _chunks(self, x: Matrix, everyone: bool = False) -> Iterator[tuple[Ensemble, Indices]]:
        for tile, rows in [((), np.arange(len(x)))] if self._whole else self._tiling.locate(x):
            if not everyone:
                ensemble = self._whole or self._tile(tile)
            elif self._whole:
                ensemble = Ensemble(self._fits, self._points.__getitem__, everyone)
            else:
                ensemble = self._around(self._tiling.box(tile), everyone)
            for start in range(0, len(rows), CHUNK):
                yield ensemble, rows[start : start + CHUNK]

    def _tile(self, tile: Tile) -> Ensemble:
        with self._lock:
            ensemble = self._tiles.get(tile)
        if ensemble is None:
            ensemble = self._around(self._tiling.box(tile))
            if ensemble.nbytes <= TILE_CACHE_BYTES:
                with self._lock:
                    self._tiles[tile] = ensemble
        return ensemble

    def _around(self, box: Box, everyone: bool = False) -> Ensemble:
        return Ensemble(self._fits, self._tiling.points_around(box), everyone)
