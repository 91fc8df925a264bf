"""What an expert is."""

from typing import Protocol

from pairgp.model.arrays import Matrix
from pairgp.model.process.posterior import Gaussian


class Expert(Protocol):
    """One opinion of a target, on its standardised scale, at standardised inputs of shape (m, D)."""

    @property
    def nbytes(self) -> int:
        """The memory that it keeps."""

    def predict(self, x: Matrix) -> Gaussian: ...

    def covariance(self, x: Matrix) -> Matrix:
        """(m, m), of the noise-free values."""

    def leave_one_out(self) -> Gaussian:
        """Each of the target's measurements, given all the other points. The variance includes the noise."""
