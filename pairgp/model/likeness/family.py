"""A family: the series of one variable that have attributes. It is fitted by leaving out each of them in turn."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pairgp.model.axis.cadence import usual_step
from pairgp.model.inputs.meaning import Attributes
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.kernel import AttributeKernel
from pairgp.model.likeness.kriging import NOISE_COMPONENTS, KrigedCurve, NeighbourCurve, Straying
from pairgp.model.plumbing.arrays import SMALLEST_DEVIATION, TINY_VARIANCE, Matrix, Vector
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.scales.output import OutputScale, logs_are_safe

FEWEST_MEMBERS = 3  # The fewest series that make a family.
KRIGING_NEIGHBOURS = 32  # The nearest members, which a unit is kriged from.
MOST_COMPARED = 128  # The most units that the kernel is fitted to,
MOST_PLACES = 64  # and the most inputs.
MOST_LEFT_OUT = 32  # The most units that the variances of `Straying` are fitted to,
MOST_LEFT_OUT_READINGS = 32  # and the most readings of each.
VARIANCE_ROUNDS = 8
ATTRIBUTE_MARGIN = 0.5  # An attribute is unusual if it lies outside the members' range by this share of the range.


@dataclass(frozen=True)
class Family:
    """The fitted model of a family.

    Its `members` have readings and these `attributes`, and lie about 1 apart on `scale`.
    """

    variable: str | None
    members: tuple[str, ...]
    attributes: tuple[Attributes, ...]
    scale: OutputScale
    kernel: AttributeKernel
    straying: Straying

    def neighbours(self, attributes: Attributes, apart_from: str = "") -> list[str]:
        """Name the most similar members. Ties are broken at random, with a fixed seed."""
        distances = self.kernel.distances(self.kernel.table([attributes]), self.kernel.table(self.attributes))[0]
        ties = np.random.default_rng(0).permutation(len(distances))
        rows = np.lexsort((ties, distances * (self.kernel.trust > 1 / 2)))[: KRIGING_NEIGHBOURS + 1]
        return [self.members[row] for row in rows if self.members[row] != apart_from][:KRIGING_NEIGHBOURS]

    def strange_in(self, attributes: Attributes) -> list[str]:
        """Name the attributes that a unit lacks, or in which it is like no member."""
        unusual = []
        values = self.kernel.table([attributes])[0]
        member_values = self.kernel.table(self.attributes)
        for attribute, value, seen in zip(self.kernel.attributes, values, member_values.T, strict=True):
            low = np.nanmin(seen)
            high = np.nanmax(seen)
            is_near = low - ATTRIBUTE_MARGIN * (high - low) <= value <= high + ATTRIBUTE_MARGIN * (high - low)
            is_usual = value in seen if attribute.is_category else is_near
            if not is_usual:
                unusual.append(attribute.name)
        return unusual

    def covariance(self, neighbours: Sequence[str], attributes: Attributes) -> Matrix:
        """Return the covariance of the neighbours and then a unit with those attributes, at one input."""
        by_member = dict(zip(self.members, self.attributes, strict=True))
        return self.kernel.among(self.kernel.table([*(by_member[name] for name in neighbours), attributes]))


def fit_families(sources: Sequence[Series], from_start: bool) -> Iterator[Family]:
    """Yield a family for each variable with enough members, on its better scale. The `sources` are on one input.

    Series with no variable form one family. If `from_start` is set, each series' inputs count from its own first.
    """
    by_variable = defaultdict(list)
    for series in sorted(sources, key=lambda series: series.name):
        if series.meaning.attributes is not None and len(np.unique(series.x)) > 1:
            by_variable[series.meaning.variable].append(
                replace(series, x=series.x - series.start) if from_start else series
            )
    for variable, members in by_variable.items():
        if len(members) >= FEWEST_MEMBERS:
            y = np.concatenate([member.y for member in members])
            scales = [OutputScale.of(y), *([OutputScale.safe_log(y)] if logs_are_safe(y) else [])]
            yield max((_fitted(variable, members, scale) for scale in scales), key=lambda fit: fit[1])[0]


def _fitted(variable: str | None, members: Sequence[Series], scale: OutputScale) -> tuple[Family, float]:
    """Return the family on one scale, and the log density of the members that were left out."""
    # Young units would say little, so the longer half speaks for all where there are enough.
    least = np.median([len(member) for member in members]) / 2
    grown = [member for member in members if len(member) >= least]
    compared = [grown[row] for row in evenly(len(grown), MOST_COMPARED)]
    inputs = np.sort(np.concatenate([member.x[evenly(len(member), MOST_PLACES), 0] for member in compared]))
    places = np.unique(inputs[evenly(len(inputs), min(MOST_PLACES, max(map(len, compared))))])
    table = np.array([curve_of(member, scale).at(places)[0] for member in compared])
    between_units = max(float(np.sqrt(table.var(axis=0).mean())), 1e-3)
    scale = replace(scale, deviation=scale.deviation * between_units)
    middle = table.mean(axis=0) / between_units
    span = float(np.ptp(inputs))
    step = float(np.median([usual_step(np.unique(member.x)) for member in compared]))
    lengths = tuple(np.geomspace(min(2 * step, span / 4), span, 3).tolist())
    family = Family(
        variable,
        tuple(member.name for member in members),
        tuple(member.attributes for member in members),
        scale,
        AttributeKernel.fitted([member.attributes for member in compared], table),
        Straying(lengths, float(middle.mean()), float(middle.std()) + SMALLEST_DEVIATION + 1),
    )
    curves = {member.name: curve_of(member, scale) for member in members}
    left_out = [_left_out(family, compared[row], curves) for row in evenly(len(compared), MOST_LEFT_OUT)]
    variances, density = _variances([(misses, ways) for misses, ways, _ in left_out])
    straying = replace(family.straying, variances=tuple(variances.tolist()))
    return replace(family, straying=straying), density + sum(log_jacobian for *_, log_jacobian in left_out)


def curve_of(series: Series, scale: OutputScale) -> NeighbourCurve:
    x, y = series.averaged()
    return NeighbourCurve(x, scale.map.apply(y))


def _left_out(family: Family, member: Series, curves: Mapping[str, NeighbourCurve]) -> tuple[Vector, Matrix, float]:
    """Return a member's kriging errors at some readings, each component's covariance there, and the log Jacobian."""
    x, y = member.averaged()
    count = len(curves[member.name].x)
    rows = np.union1d(np.arange(min(count, MOST_LEFT_OUT_READINGS // 2)), evenly(count, MOST_LEFT_OUT_READINGS // 2))
    neighbours = family.neighbours(member.attributes, member.name)
    implied = KrigedCurve.of(
        x[rows], [curves[name] for name in neighbours], family.covariance(neighbours, member.attributes)
    )
    ways = family.straying.ways(implied, implied)
    ways[-NOISE_COMPONENTS:] = family.straying.ways(implied)[-NOISE_COMPONENTS:, :, None] * np.eye(len(rows))
    return family.scale.map.apply(y[rows]) - implied.mean, ways, float(np.log(family.scale.map.slope(y[rows])).sum())


def _variances(units: Sequence[tuple[Vector, Matrix]]) -> tuple[Vector, float]:
    """Fit the variance components by a few multiplicative updates (Zhou et al., 2019), and return the log density too.

    Stopping early keeps every component in play.
    """
    variances = np.full(len(units[0][1]), 1 / len(units[0][1]))
    for _ in range(VARIANCE_ROUNDS):
        shown = np.zeros(len(variances))
        expected = np.full(len(variances), TINY_VARIANCE)
        density = 0.0
        for misses, components in units:
            inverse = np.linalg.inv(np.tensordot(variances, components, 1) + 1e-8 * np.eye(len(misses)))
            weights = inverse @ misses
            shown = shown + components @ weights @ weights
            expected = expected + np.tensordot(components, inverse)
            density += float(np.linalg.slogdet(inverse)[1] - misses @ weights) / 2
        variances *= np.sqrt(np.maximum(shown, 0) / expected)
    return variances, density
