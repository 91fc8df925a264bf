"""The protocol that every scale follows."""

from typing import Protocol

from pairgp.model.plumbing.arrays import Vector


class Scale(Protocol):
    """A map from the user's values to standardised ones, on which a forecast is Gaussian."""

    @property
    def centre(self) -> float: ...

    @property
    def deviation(self) -> float: ...

    def apply(self, y: Vector) -> Vector:
        """Return the standardised values."""

    def slope(self, y: Vector) -> Vector:
        """Return the derivative of `apply`, which carries errors and densities across."""

    def restore(self, standard: Vector) -> Vector:
        """Return the values in the user's units: the inverse of `apply`."""
