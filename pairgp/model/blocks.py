"""The dense blocks whose likelihoods add up to that of a set of points."""

from dataclasses import dataclass

from pairgp.model.arrays import Matrix
from pairgp.model.points import Points


@dataclass(frozen=True, eq=False)
class Block:
    """`grams` are further covariances of one output's points, each with an amplitude to fit."""

    points: Points
    weight: float = 1.0
    grams: tuple[Matrix, ...] = ()


def make_blocks(points: Points) -> list[Block]:
    return [Block(points)]
