"""What a fit will do: its outputs, their scales and the pairs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any, cast

from pairgp.errors import InvalidInput, LimitExceeded, list_names, unknown_output
from pairgp.model.notices import Notice
from pairgp.model.options import Kernel, ModelOptions, Penalty
from pairgp.model.points import Family, Points
from pairgp.model.scaling import InputScale, OutputScale, standardise
from pairgp.model.series import Series

FEWEST_TO_FIT = 3  # Fewer points say nothing of a scale, a length and a noise.
LONGEST_SERIES = 1500


@dataclass(frozen=True)
class PlannedOutput:
    count: int
    scale: OutputScale
    constant: bool = False


@dataclass(frozen=True)
class Plan:
    options: ModelOptions
    inputs: InputScale
    planned: dict[str, PlannedOutput]
    targets: tuple[str, ...]
    sources: tuple[str, ...]
    warnings: tuple[Notice, ...] = ()

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.planned)

    @property
    def family(self) -> Family:
        return Family(cast(Kernel, self.options.kernel))

    @property
    def penalty(self) -> Penalty:
        return cast(Penalty, self.options.penalty)

    def points(self, series: Series) -> Points:
        return standardise(series, self.inputs, self.planned[series.name].scale)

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

    def describe(self) -> dict[str, Any]:
        return self.options.model_dump()

    def output_seconds(self, name: str) -> float:
        """Rough costs like this one only size the batches of work."""
        return 50 * _evaluation_seconds(self.planned[name].count) * (2 if self.penalty.cross_validated else 1)

    def pair_seconds(self, first: str, second: str) -> float:
        count = self.planned[first].count + self.planned[second].count
        return 120 * _evaluation_seconds(count) * (4 if self.penalty.cross_validated else 1)

    def target_seconds(self, name: str) -> float:
        return 1e-4 * (1 + len(self.sources)) + _evaluation_seconds(self.planned[name].count)


def _evaluation_seconds(count: int) -> float:
    return 1.5e-5 + 1.5e-8 * count**2 + 5e-11 * count**3


def check_size(counts: Mapping[str, int], targets: Sequence[str] | None, sources: Sequence[str] | None) -> None:
    for name in counts if targets is None or sources is None else [*targets, *sources]:
        if counts.get(name, 0) > LONGEST_SERIES:
            raise LimitExceeded(
                f"Output {name!r} has {counts[name]:,} points, and the limit is {LONGEST_SERIES:,}. "
                "Thin it, or leave it out of the targets and sources."
            )


def make_plan(
    series: Sequence[Series], targets: Sequence[str] | None, sources: Sequence[str] | None, options: ModelOptions
) -> Plan:
    """None for `targets` or `sources` means every output."""
    names = [one.name for one in series]
    targets, sources = _chosen(targets, names), _chosen(sources, names)
    if not targets:
        raise InvalidInput("There is no target. Name at least one output, or leave `targets` out to fit them all.")
    check_size({one.name: len(one) for one in series}, targets, sources)
    wanted = {*targets, *sources}
    own_scales = {one.name: OutputScale.of(one.y) for one in series if one.name in wanted and len(one)}
    usable = {name for name in sources if name in own_scales and not own_scales[name].is_flat}
    kept = usable.union(targets)
    used = [one for one in series if one.name in kept]
    peers = [own_scales[name] for name in sources if name in usable]
    return Plan(
        options.resolved(),
        _input_scale(used),
        {one.name: _plan_output(len(one), own_scales.get(one.name), peers) for one in used},
        targets,
        tuple(name for name in sources if name in usable),
        _left_out([name for name in sources if name not in usable and (name,) != targets], own_scales),
    )


def _chosen(chosen: Sequence[str] | None, names: Sequence[str]) -> tuple[str, ...]:
    known = Counter(names)
    if repeated := [name for name, count in known.items() if count > 1]:
        raise InvalidInput(f"More than one output is named {list_names(repeated)}. Give each its own name.")
    for name in chosen or ():
        if name not in known:
            raise unknown_output(name, names)
    return tuple(dict.fromkeys(names if chosen is None else chosen))


def _input_scale(used: Sequence[Series]) -> InputScale:
    observed = [one for one in used if len(one)]
    if not observed:
        raise InvalidInput("No target has observations and no source varies. Add points, or choose other sources.")
    for one in observed:
        if one.x.shape[1] != observed[0].x.shape[1]:
            raise InvalidInput(
                f"Output {one.name!r} has inputs of {one.x.shape[1]} dimensions, but {observed[0].name!r} has "
                f"{observed[0].x.shape[1]}. Give every output the same kind of input."
            )
    return InputScale.of(observed)


def _plan_output(count: int, own: OutputScale | None, peers: Sequence[OutputScale]) -> PlannedOutput:
    if own is not None and count >= FEWEST_TO_FIT:
        if own.is_flat:
            return PlannedOutput(count, OutputScale(own.centre, 1e-6 * max(abs(own.centre), 1e-6)), constant=True)
        return PlannedOutput(count, own)
    # Too few points to show a spread, so take the widest that the sources or the value's own size suggest.
    centre = median(peer.centre for peer in peers) if own is None else own.centre
    spreads = [max(peer.deviation, abs(peer.centre - centre)) for peer in peers] or [abs(centre)]
    scale = OutputScale(centre, max(median(spreads), 2 * own.deviation if own else 0.0))
    return PlannedOutput(count, OutputScale(centre, 1.0) if scale.is_flat else scale)


def _left_out(names: Sequence[str], own_scales: Mapping[str, OutputScale]) -> tuple[Notice, ...]:
    reasons = (
        ("constant_source", "their values never change", [name for name in names if name in own_scales]),
        ("empty_source", "they have no observations", [name for name in names if name not in own_scales]),
    )
    return tuple(
        Notice(code, f"These outputs are not used as sources, because {reason}: {list_names(found)}.")
        for code, reason, found in reasons
        if found
    )
