"""What a panel is."""

from collections.abc import Iterator
from typing import Protocol

from pairgp.model.arrays import Matrix, Vector
from pairgp.model.fitting.panels.blend import Blend

Opinion = tuple[str, float, Vector, Vector]
"""An expert's name and weight, and its mean and variance of a measurement in the user's units."""


class Panel(Protocol):
    """Inputs have the shape (m, D), in the user's units."""

    @property
    def nbytes(self) -> int: ...

    def forecast(self, x: Matrix) -> Blend: ...

    def leave_one_out(self) -> Blend:
        """Each of the target's measurements, in order, given all the other points."""

    def correlation(self, x: Matrix) -> Matrix:
        """(m, m), of the noise-free curve."""

    def opinions(self, x: Matrix) -> Iterator[Opinion]: ...
