"""What a fit will do: its outputs, their scales and the pairs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import tau
from typing import Any, cast

from pairgp.model.blocks import LONGEST_DENSE, MOST_CLUSTERS, Block, make_blocks, with_coarse_view
from pairgp.model.durations import seconds_in
from pairgp.model.notices import Notice
from pairgp.model.options import Kernel, ModelOptions, Penalty
from pairgp.model.points import Family, Points
from pairgp.model.recipe import Recipe
from pairgp.model.scaling import InputScale, OutputScale, standardise
from pairgp.model.series import Series

FEWEST_TO_FIT = 3  # Fewer points say nothing of a scale, a length and a noise.
DENSE_ENTRIES = 2**23  # 64 MB of factors for one target.


@dataclass(frozen=True)
class PlannedOutput:
    count: int
    scale: OutputScale
    constant: bool = False


@dataclass(frozen=True)
class Parent:
    """The fit that a refit continues, and the points it had of each output whose scale is kept."""

    id: str
    counts: dict[str, int]


@dataclass(frozen=True)
class Plan:
    options: ModelOptions
    inputs: InputScale
    planned: dict[str, PlannedOutput]
    targets: tuple[str, ...]
    sources: tuple[str, ...]
    recipe: Recipe
    warnings: tuple[Notice, ...] = ()
    parent: Parent | None = None

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.planned)

    @property
    def family(self) -> Family:
        period = self.options.period
        length = seconds_in(period) if isinstance(period, str) else period
        return Family(cast(Kernel, self.options.kernel), tau * self.inputs.deviation[0] / length if length else 0.0)

    @property
    def dimensions(self) -> int:
        return len(self.inputs.lowest)

    @property
    def penalty(self) -> Penalty:
        return cast(Penalty, self.options.penalty)

    def points(self, series: Series) -> Points:
        return standardise(series, self.inputs, self.planned[series.name].scale)

    def unchanged(self, name: str) -> bool:
        return self.parent is not None and self.parent.counts.get(name) == self.planned[name].count

    def starts_from_parent(self, *names: str) -> bool:
        """Not once an output has doubled: the optimum for half its points may well be the wrong one."""
        counts = self.parent.counts if self.parent else {}
        return all(name in counts and self.planned[name].count <= 2 * counts[name] for name in names)

    def blocks(self, points: Points, most: int = MOST_CLUSTERS) -> list[Block]:
        blocks = make_blocks(points, most)
        return with_coarse_view(points, blocks) if self.recipe.coarse_view else blocks

    def pairs(self) -> Iterator[tuple[str, str]]:
        """Each pair once, in the order of `outputs`, so that it is the same fit whichever output is the target."""
        position = {name: index for index, name in enumerate(self.planned)}
        targets, sources = self._paired_targets(), set(self.sources)
        served: set[str] = set()
        for target in targets:
            for source in self.sources:
                if source != target and not (source in served and target in sources):
                    yield (target, source) if position[target] < position[source] else (source, target)
            served.add(target)

    @property
    def pair_count(self) -> int:
        targets = self._paired_targets()
        both = len(set(targets) & set(self.sources))
        return len(targets) * len(self.sources) - both * (both + 1) // 2

    def _paired_targets(self) -> list[str]:
        return [name for name in self.targets if self.planned[name].count and not self.planned[name].constant]

    def predicts_exactly(self, counts: Iterable[int], target_count: int) -> bool:
        """Whether a target's experts can be conditioned on all their points; `counts` has those of each output."""
        sizes = [target_count + count for count in counts]
        return max(sizes) <= 2 * LONGEST_DENSE or (max(sizes) <= 2000 and sum(n * n for n in sizes) <= DENSE_ENTRIES)

    def describe(self) -> dict[str, Any]:
        exact = all(one.count <= LONGEST_DENSE for one in self.planned.values())
        return {**self.options.model_dump(), "solver": {"name": "dense" if exact else "vecchia", "exact": exact}}

    def output_seconds(self, name: str) -> float:
        """Rough costs like this one only size the batches of work."""
        return 50 * _evaluation_seconds(self.planned[name].count) * (2 if self.penalty.cross_validated else 1)

    def pair_seconds(self, first: str, second: str) -> float:
        count = self.planned[first].count + self.planned[second].count
        return 60 * _evaluation_seconds(count) * (8 if self.penalty.cross_validated else 1)

    def target_seconds(self, name: str) -> float:
        refitted = self.recipe.regression and not self.unchanged(name)
        pooled = 0.02 + 200 * _evaluation_seconds(self.planned[name].count) if refitted else 0.0
        return 1e-4 * (1 + len(self.sources)) + pooled


def _evaluation_seconds(count: int) -> float:
    count = min(count, 2 * LONGEST_DENSE)
    return 1e-5 + 1.5e-8 * count**2 + 5e-11 * count**3
