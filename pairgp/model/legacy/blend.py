"""Forecasts on different scales as one: each quantile is the weighted average of theirs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pairgp.model.legacy.moments import expected, latent_variance, moments
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.posterior import Gaussian
from pairgp.model.scales.scale import Scale

NARROWING = 0.72
Opinion = tuple[str, float, Vector, Vector]
"""An expert's name and weight, and its mean and variance of a measurement in the user's units."""


@dataclass(frozen=True, eq=False)
class Voice:
    """A forecast on one scale, at some `rows` of the inputs. Its quantile z lies z (1 + `tails` z²) deviations out."""

    scale: Scale
    answer: Gaussian
    weight: Vector | float = 1.0
    tails: Vector | float = 0.0
    rows: Indices | slice = field(default_factory=lambda: slice(None))

    @property
    def total(self) -> Vector:
        return self.answer.variance + self.answer.noise

    @property
    def stretch(self) -> Vector | float:
        """What the tails multiply a variance by. Moments are those of a Gaussian that is so much wider."""
        return 1 + 6 * self.tails + 15 * self.tails**2

    def quantiles(self, scores: Matrix) -> Matrix:
        return self.scale.restore(self.answer.mean + scores * (1 + self.tails * scores**2) * np.sqrt(self.total))

    def curves(self, normal: Matrix) -> Matrix:
        away = normal * (1 + self.tails * normal**2) * np.sqrt(self.answer.variance)
        return expected(self.scale, self.answer.mean + away, self.answer.noise * self.stretch)


@dataclass(frozen=True, eq=False)
class Blend:
    """At `size` inputs, in the user's units. At each, the voices' weights sum to one."""

    voices: Sequence[Voice]
    size: int

    @classmethod
    def of(cls, parts: Sequence[tuple["Blend", Indices, Vector]], size: int) -> "Blend":
        """Each part is a blend at some rows, with its weights there."""
        return cls(
            [
                replace(one, weight=one.weight * weights, rows=rows)
                for part, rows, weights in parts
                for one in part.voices
            ],
            size,
        )

    def take(self, rows: Indices) -> "Blend":
        """Of a blend whose voices each cover every input."""

        def at(values: Vector | float) -> Vector:
            return np.broadcast_to(values, self.size)[rows]

        answers = [Gaussian(at(one.answer.mean), at(one.answer.variance), at(one.answer.noise)) for one in self.voices]
        voices = [
            Voice(one.scale, own, at(one.weight), at(one.tails)) for one, own in zip(self.voices, answers, strict=True)
        ]
        return Blend(voices, len(rows))

    def humbled(self) -> "Blend":
        """Where the voices disagree, each is made less sure by its distance from their common median."""
        if len(self.voices) == 1:
            return self
        median, voices = self.quantiles(np.zeros(1))[0], []
        for one in self.voices:
            apart = np.square(one.scale.apply(median[one.rows]) - one.scale.apply(one.scale.restore(one.answer.mean)))
            variance = one.answer.variance + np.minimum(apart, 3 * one.total) * (np.asarray(one.weight) < 1)
            voices.append(replace(one, answer=replace(one.answer, variance=variance)))
        return Blend(voices, self.size)

    def peaked(self) -> "Blend":
        """A model's own error is mostly small and at times large: a narrower middle, and the same 95% interval."""
        voices = []
        for one in self.voices:
            answer = replace(one.answer, variance=NARROWING * one.answer.variance)
            tails = (np.sqrt(one.total / (answer.variance + answer.noise)) * (1 + 3.84 * one.tails) - 1) / 3.84
            voices.append(replace(one, answer=answer, tails=tails))
        return Blend(voices, self.size)

    def mean(self) -> Vector:
        return self._average(lambda one: expected(one.scale, one.answer.mean, one.total * one.stretch))

    def variance(self) -> Vector:
        """Of a new measurement. Quantiles that are averaged move together, so their deviations add."""
        return self._average(lambda one: np.sqrt(moments(one.scale, one.answer.mean, one.total * one.stretch)[1])) ** 2

    def latent_variance(self) -> Vector:
        def deviation(one: Voice) -> Vector:
            variance, noise = one.answer.variance * one.stretch, one.answer.noise * one.stretch
            return np.sqrt(latent_variance(one.scale, one.answer.mean, variance, noise))

        return self._average(deviation) ** 2

    def quantiles(self, scores: Vector) -> Matrix:
        """A row for each standard normal score."""
        return self._average(lambda one: one.quantiles(scores[:, None]), len(scores))

    def curves(self, normal: Matrix) -> Matrix:
        """Noise-free curves, from standard normal draws of the shape (count, size)."""
        return self._average(lambda one: one.curves(normal[:, one.rows]), len(normal))

    def _average(self, value: Callable[[Voice], Matrix], *leading: int) -> Matrix:
        total = np.zeros((*leading, self.size))
        for one in self.voices:
            total[..., one.rows] += one.weight * value(one)
        return total
