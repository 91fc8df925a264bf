"""What a scale is."""

from typing import Protocol

from pairgp.model.arrays import Matrix, Vector


class Scale(Protocol):
    """A map from the user's values to standardised ones, on which a forecast is Gaussian."""

    @property
    def centre(self) -> float: ...

    @property
    def deviation(self) -> float: ...

    def apply(self, y: Vector) -> Vector:
        """Standardised values."""

    def slope(self, y: Vector) -> Vector:
        """The derivative of `apply`, which carries errors and densities across."""

    def restore(self, standard: Vector) -> Vector:
        """The inverse of `apply`."""

    def moments(self, mean: Vector, variance: Vector) -> tuple[Vector, Vector]:
        """The mean and variance, in the user's units, of what is Gaussian on this scale."""

    def expected(self, curve: Matrix, noise: Vector | float) -> Matrix:
        """The mean measurement, in the user's units, where the noise-free curve is `curve`."""

    def latent_variance(self, mean: Vector, variance: Vector, noise: Vector | float) -> Vector:
        """The variance of `expected`, for a curve of that mean and variance."""
