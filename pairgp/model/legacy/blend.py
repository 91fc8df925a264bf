"""Blends forecasts on different scales: each quantile is the weighted average of theirs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pairgp.model.legacy.moments import expected, latent_variance, moments
from pairgp.model.plumbing.arrays import Indices, Matrix, Vector
from pairgp.model.process.posterior import Gaussian
from pairgp.model.scales.scale import Scale

NARROWING = 0.72  # The factor on the curve's variance in `Blend.with_heavy_tails`.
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
        """The variance of a new measurement, on the voice's scale."""
        return self.answer.variance + self.answer.noise

    @property
    def stretch(self) -> Vector | float:
        """The factor by which the tails multiply a variance. Moments are those of a Gaussian that is so much wider."""
        return 1 + 6 * self.tails + 15 * self.tails**2

    def quantiles(self, scores: Matrix) -> Matrix:
        return self.scale.restore(self.answer.mean + scores * (1 + self.tails * scores**2) * np.sqrt(self.total))

    def curves(self, normal: Matrix) -> Matrix:
        away = normal * (1 + self.tails * normal**2) * np.sqrt(self.answer.variance)
        return expected(self.scale, self.answer.mean + away, self.answer.noise * self.stretch)


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted average of voices at `size` inputs, in the user's units. At each input the weights sum to one."""

    voices: Sequence[Voice]
    size: int

    @classmethod
    def of(cls, parts: Sequence[tuple["Blend", Indices, Vector]], size: int) -> "Blend":
        """Join some parts, each of which is a blend, the rows that it covers, and its weights there."""
        return cls(
            [
                replace(voice, weight=voice.weight * weights, rows=rows)
                for part, rows, weights in parts
                for voice in part.voices
            ],
            size,
        )

    def take(self, rows: Indices) -> "Blend":
        """Return the blend at some rows. Each of its voices must cover every input."""

        def at(values: Vector | float) -> Vector:
            return np.broadcast_to(values, self.size)[rows]

        voices = []
        for voice in self.voices:
            answer = Gaussian(at(voice.answer.mean), at(voice.answer.variance), at(voice.answer.noise))
            voices.append(Voice(voice.scale, answer, at(voice.weight), at(voice.tails)))
        return Blend(voices, len(rows))

    def with_disagreement(self) -> "Blend":
        """Add to each voice's variance its squared distance from the blend's median, up to three times its own."""
        if len(self.voices) == 1:
            return self
        median = self.quantiles(np.zeros(1))[0]
        voices = []
        for voice in self.voices:
            apart = np.square(
                voice.scale.apply(median[voice.rows]) - voice.scale.apply(voice.scale.restore(voice.answer.mean))
            )
            variance = voice.answer.variance + np.minimum(apart, 3 * voice.total) * (np.asarray(voice.weight) < 1)
            voices.append(replace(voice, answer=replace(voice.answer, variance=variance)))
        return Blend(voices, self.size)

    def with_heavy_tails(self) -> "Blend":
        """Narrow the middle and keep the 95% interval, since a model's own error is mostly small and at times large."""
        voices = []
        for voice in self.voices:
            answer = replace(voice.answer, variance=NARROWING * voice.answer.variance)
            tails = (np.sqrt(voice.total / (answer.variance + answer.noise)) * (1 + 3.84 * voice.tails) - 1) / 3.84
            voices.append(replace(voice, answer=answer, tails=tails))
        return Blend(voices, self.size)

    def mean(self) -> Vector:
        return self._average(lambda voice: expected(voice.scale, voice.answer.mean, voice.total * voice.stretch))

    def variance(self) -> Vector:
        """Return the variance of a new measurement. Averaged quantiles move together, so their deviations add."""

        def deviation(voice: Voice) -> Vector:
            return np.sqrt(moments(voice.scale, voice.answer.mean, voice.total * voice.stretch)[1])

        return self._average(deviation) ** 2

    def latent_variance(self) -> Vector:
        def deviation(voice: Voice) -> Vector:
            variance = voice.answer.variance * voice.stretch
            noise = voice.answer.noise * voice.stretch
            return np.sqrt(latent_variance(voice.scale, voice.answer.mean, variance, noise))

        return self._average(deviation) ** 2

    def quantiles(self, scores: Vector) -> Matrix:
        """Return a row of quantiles for each standard normal score."""
        return self._average(lambda voice: voice.quantiles(scores[:, None]), len(scores))

    def curves(self, normal: Matrix) -> Matrix:
        """Return noise-free curves, from standard normal draws of the shape (count, size)."""
        return self._average(lambda voice: voice.curves(normal[:, voice.rows]), len(normal))

    def _average(self, value: Callable[[Voice], Matrix], *leading: int) -> Matrix:
        total = np.zeros((*leading, self.size))
        for voice in self.voices:
            total[..., voice.rows] += voice.weight * value(voice)
        return total
