"""A family: the series of one variable that have attributes. It is fitted by leaving out each of them in turn."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.axis.cadence import usual_step
from pairgp.model.inputs.meaning import Attributes
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.kernel import Kernel
from pairgp.model.likeness.kriging import NOISES, Curve, Implied, Straying
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.scales.output import OutputScale, logs_are_safe

FEWEST_MEMBERS, NEIGHBOURS = 3, 32
MOST_COMPARED, MOST_PLACES = 128, 64  # Units and inputs that the kernel is fitted to.
MOST_LEFT_OUT, MOST_READINGS = 32, 32  # The same for the ways of straying.
ROUNDS = 8
BEYOND = 0.5  # Of the range that the members show.


@dataclass(frozen=True)
class Family:
    """`members` have readings, with these `attributes`. On its `scale` they lie about 1 apart."""

    variable: str | None
    members: tuple[str, ...]
    attributes: tuple[Attributes, ...]
    scale: OutputScale
    kernel: Kernel
    straying: Straying

    def neighbours(self, attributes: Attributes, apart_from: str = "") -> list[str]:
        """Name the likest members. Those that are equally like are taken evenly from all over."""
        distances = self.kernel.distances(self.kernel.table([attributes]), self.kernel.table(self.attributes))[0]
        ties = np.random.default_rng(0).permutation(len(distances))
        rows = np.lexsort((ties, distances * (self.kernel.trust > 1 / 2)))[: NEIGHBOURS + 1]
        return [self.members[row] for row in rows if self.members[row] != apart_from][:NEIGHBOURS]

    def strange_in(self, attributes: Attributes) -> list[str]:
        """Name the attributes that a unit lacks, or in which it is like no member."""
        found, own, theirs = [], self.kernel.table([attributes])[0], self.kernel.table(self.attributes)
        for attribute, value, seen in zip(self.kernel.attributes, own, theirs.T, strict=True):
            low, high = np.nanmin(seen), np.nanmax(seen)
            is_near = low - BEYOND * (high - low) <= value <= high + BEYOND * (high - low)
            found += [] if (value in seen if attribute.is_category else is_near) else [attribute.name]
        return found

    def covariance(self, neighbours: Sequence[str], attributes: Attributes) -> Matrix:
        """Of the neighbours, and then a unit with those attributes."""
        theirs = dict(zip(self.members, self.attributes, strict=True))
        return self.kernel.among(self.kernel.table([*(theirs[name] for name in neighbours), attributes]))


def fit_families(sources: Sequence[Series], from_start: bool) -> Iterator[Family]:
    """The `sources` are on one input. A series that was given no variable is of one family with the others so."""
    by_variable = defaultdict(list)
    for one in sorted(sources, key=lambda one: one.name):
        if one.meaning.attributes is not None and len(np.unique(one.x)) > 1:
            by_variable[one.meaning.variable].append(replace(one, x=one.x - one.start * from_start))
    for variable, members in by_variable.items():
        if len(members) >= FEWEST_MEMBERS:
            y = np.concatenate([one.y for one in members])
            scales = [OutputScale.of(y), *([OutputScale.safe_log(y)] if logs_are_safe(y) else [])]
            yield max((_fitted(variable, members, scale) for scale in scales), key=lambda fit: fit[1])[0]


def _fitted(variable: str | None, members: Sequence[Series], scale: OutputScale) -> tuple[Family, float]:
    """With the log density of the members that were left out."""
    # Young units would say little, so the longer half speaks for all where there are enough.
    least = np.median([len(one) for one in members]) / 2
    grown = [one for one in members if len(one) >= least]
    compared = [grown[row] for row in evenly(len(grown), MOST_COMPARED)]
    inputs = np.sort(np.concatenate([one.x[evenly(len(one), MOST_PLACES), 0] for one in compared]))
    places = np.unique(inputs[evenly(len(inputs), min(MOST_PLACES, max(map(len, compared))))])
    table = np.array([curve_of(one, scale).at(places)[0] for one in compared])
    apart = max(float(np.sqrt(table.var(axis=0).mean())), 1e-3)
    scale, middle = replace(scale, deviation=scale.deviation * apart), table.mean(axis=0) / apart
    span, step = float(np.ptp(inputs)), float(np.median([usual_step(np.unique(one.x)) for one in compared]))
    lengths = tuple(np.geomspace(min(2 * step, span / 4), span, 3).tolist())
    family = Family(
        variable,
        tuple(one.name for one in members),
        tuple(one.attributes for one in members),
        scale,
        Kernel.fitted([one.attributes for one in compared], table),
        Straying(lengths, float(middle.mean()), float(middle.std()) + SMALLEST_DEVIATION + 1),
    )
    curves = {one.name: curve_of(one, scale) for one in members}
    left_out = [_left_out(family, compared[row], curves) for row in evenly(len(compared), MOST_LEFT_OUT)]
    variances, density = _variances([own[:2] for own in left_out])
    straying = replace(family.straying, variances=tuple(variances.tolist()))
    return replace(family, straying=straying), density + sum(stretch for *_, stretch in left_out)


def curve_of(series: Series, scale: OutputScale) -> Curve:
    x, y = series.averaged()
    return Curve(x, scale.map.apply(y))


def _left_out(family: Family, member: Series, curves: Mapping[str, Curve]) -> tuple[Vector, Matrix, float]:
    """Return how it strays at some of its readings, each way's covariance there, and the log slope of the scale."""
    (x, y), count = member.averaged(), len(curves[member.name].x)
    rows = np.union1d(np.arange(min(count, MOST_READINGS // 2)), evenly(count, MOST_READINGS // 2))
    neighbours = family.neighbours(member.attributes, member.name)
    implied = Implied.of(
        x[rows], [curves[name] for name in neighbours], family.covariance(neighbours, member.attributes)
    )
    ways = family.straying.ways(implied, implied)
    ways[-NOISES:] = family.straying.ways(implied)[-NOISES:, :, None] * np.eye(len(rows))
    return family.scale.map.apply(y[rows]) - implied.mean, ways, float(np.log(family.scale.map.slope(y[rows])).sum())


def _variances(units: Sequence[tuple[Vector, Matrix]]) -> tuple[Vector, float]:
    """By a few multiplicative steps (Zhou et al., 2019). Stopping early keeps every way in play."""
    variances = np.full(len(units[0][1]), 1 / len(units[0][1]))
    for _ in range(ROUNDS):
        shown, expected, density = np.zeros(len(variances)), np.full(len(variances), TINY_VARIANCE), 0.0
        for misses, ways in units:
            inverse = np.linalg.inv(np.tensordot(variances, ways, 1) + 1e-8 * np.eye(len(misses)))
            weights = inverse @ misses
            shown, expected = shown + ways @ weights @ weights, expected + np.tensordot(ways, inverse)
            density += float(np.linalg.slogdet(inverse)[1] - misses @ weights) / 2
        variances *= np.sqrt(np.maximum(shown, 0) / expected)
    return variances, density
