"""A fitted process's parameters by name, on standardised inputs and outputs."""

from dataclasses import dataclass, replace
from math import cos, prod, sin, sqrt

import numpy as np

from pairgp.model.arrays import Vector
from pairgp.model.compiled import terms as at


@dataclass(frozen=True)
class OutputParameters:
    """What belongs to one output. Scales are standard deviations, and a scale of zero leaves its term out."""

    private_scale: float
    private_lengths: tuple[float, ...]
    noise: float
    shared_lengths: tuple[float, ...] = ()
    level: float = 0.0
    trend: float = 0.0
    season: float = 0.0


@dataclass(frozen=True)
class Parameters:
    """One output or a pair. The shared latent's loadings are √2 (cos angle, sin angle), which identifies ξ₀."""

    outputs: tuple[OutputParameters, ...]
    shared_scale: float = 0.0
    angle: float = 0.0
    private_correlation: float = 0.0
    noise_correlation: float = 0.0
    trend_correlation: float = 0.0
    season_correlation: float = 0.0
    season_length: float = 1.0
    season_decay: float = 1.0
    basis_scales: tuple[float, ...] = ()

    @property
    def dimensions(self) -> int:
        return len(self.outputs[0].private_lengths)

    @property
    def link_size(self) -> float:
        """What the penalty acts on: ξ₀, or |t| in the separable structure."""
        return self.shared_scale or abs(self.private_correlation)

    @property
    def correlation(self) -> float:
        """Between the two outputs' stationary signals, at one input."""
        if self.shared_scale == 0:
            return self.private_correlation
        first, second = self.outputs
        left, right = (sqrt(2) * self.shared_scale * turn(self.angle) for turn in (cos, sin))
        lengths = zip(first.shared_lengths, second.shared_lengths, strict=True)
        overlap = prod(sqrt(2 * a * b / (a * a + b * b)) for a, b in lengths)
        return left * right * overlap / sqrt((left**2 + first.private_scale**2) * (right**2 + second.private_scale**2))

    def alone(self, output: int) -> "Parameters":
        """One output of a pair that is not linked."""
        return replace(self, outputs=(self.outputs[output],))

    def to_vector(self) -> Vector:
        first, second = self.outputs[0], self.outputs[-1]
        unused = (1.0,) * self.dimensions
        return np.array([
            self.shared_scale, self.angle, 1.0, self.season_length, self.season_decay,
            first.private_scale, second.private_scale, self.private_correlation,
            first.noise, second.noise, self.noise_correlation,
            first.trend, second.trend, self.trend_correlation,
            first.season, second.season, self.season_correlation,
            first.level, second.level, 0.0,
            *(first.shared_lengths or unused), *(second.shared_lengths or unused),
            *first.private_lengths, *second.private_lengths,
            *self.basis_scales,
        ])  # fmt: skip

    def with_vector(self, vector: Vector) -> "Parameters":
        """Parameters of the same shape as these, with the values in `vector`."""
        p, size = vector.tolist(), self.dimensions
        runs = [tuple(p[at.LENGTHS + run * size : at.LENGTHS + (run + 1) * size]) for run in range(4)]
        outputs = tuple(
            OutputParameters(
                private_scale=p[at.PRIVATE + i],
                private_lengths=runs[2 + i],
                noise=p[at.NOISE + i],
                shared_lengths=runs[i] if p[at.SHARED_SCALE] else (),
                level=p[at.LEVEL + i],
                trend=p[at.TREND + i],
                season=p[at.SEASON + i],
            )
            for i in range(len(self.outputs))
        )
        return Parameters(
            outputs,
            shared_scale=p[at.SHARED_SCALE],
            angle=p[at.ANGLE],
            private_correlation=p[at.PRIVATE + at.CORRELATION],
            noise_correlation=p[at.NOISE + at.CORRELATION],
            trend_correlation=p[at.TREND + at.CORRELATION],
            season_correlation=p[at.SEASON + at.CORRELATION],
            season_length=p[at.SEASON_LENGTH],
            season_decay=p[at.SEASON_DECAY],
            basis_scales=tuple(p[at.LENGTHS + 4 * size :]),
        )
