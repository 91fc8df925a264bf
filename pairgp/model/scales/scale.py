"""What a scale is."""

from typing import Protocol

from pairgp.model.plumbing.arrays import Vector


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
