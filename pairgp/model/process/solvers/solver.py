"""What a solver is: a way to cut a process's points into pieces that can each be solved exactly."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Protocol

from pairgp.model.plumbing.arrays import Indices, Matrix
from pairgp.model.process.points import Block, Points


class Regions(Protocol):
    """Parts of the input space, each predicted from its own points. They depend on the data alone."""

    def locate(self, x: Matrix) -> Iterator[tuple[Hashable, Indices]]:
        """Each region that holds rows of `x`, with those rows."""

    def covering(self, x: Matrix) -> Hashable:
        """One region for all of `x`."""

    def target_rows(self, region: Hashable) -> Indices:
        """The target's points that the region is conditioned on."""

    def points(self, region: Hashable) -> Callable[[str], Points]:
        """Each output's points that the region is conditioned on."""


class Solver(Protocol):
    name: str
    exact: bool

    def blocks(self, points: Points, features: int = 0) -> list[Block]:
        """Blocks whose weighted log likelihoods add up to that of the points, with a basis of so many features."""

    def regions(self, points: Mapping[str, Points], target: str, guides: Sequence[str]) -> Regions:
        """For predicting `target`. `guides` are the outputs that matter most to it."""
