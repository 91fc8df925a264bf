"""The scale of each output: from its own values, or from its sources' where it has too few to show one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import median

from pairgp.model.experts.basis.fleet import is_far_from
from pairgp.model.experts.structured.search import FEWEST_INPUTS
from pairgp.model.fitting.admission import UNKNOWN_SHARE
from pairgp.model.fitting.choices import prefers_logs
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import PlannedOutput
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.scales.output import OutputScale, logs_are_safe, require_positive

FLAT = 1e-6  # Of its value: the deviation that a constant is given.


def scale_outputs(used: Sequence[Series], sources: Collection[str], options: ModelOptions) -> dict[str, PlannedOutput]:
    on_logs = {one.name for one in used if options.transform_of(one.name) == "log"}
    for one in used:
        if one.name in on_logs:
            require_positive(one.name, one.y)
    scales = {one.name: OutputScale.of(one.y, one.name in on_logs) for one in used if len(one)}
    planned, counts = {}, {one.name: len(one) for one in used}
    grown = [name for name in sources if counts[name] >= FEWEST_TO_FIT] or sources
    for one in used:
        own, log = scales.get(one.name), one.name in on_logs
        # On one input the structured expert weighs the scales, and logs in the pairs as well cost accuracy.
        free = options.transform_of(one.name) == "auto" and one.x.shape[1] > 1
        if own is None or len(one) < FEWEST_TO_FIT:
            peers = [scales[name] for name in grown if scales[name].log == log]
            planned[one.name] = PlannedOutput(len(one), _borrowed_scale(own, peers, log))
        elif own.is_flat:
            planned[one.name] = PlannedOutput(len(one), replace(own, deviation=FLAT * max(abs(own.centre), FLAT)), True)
        elif free and logs_are_safe(one.y) and not (logs := OutputScale.safe_log(one.y)).is_flat:
            better, other = (logs, own) if prefers_logs(one) else (own, logs)
            planned[one.name] = PlannedOutput(len(one), better, False, other)
        else:
            planned[one.name] = PlannedOutput(len(one), own)
    return planned


def _borrowed_scale(own: OutputScale | None, peers: Sequence[OutputScale], log: bool) -> OutputScale:
    """For too few points to show a spread: the widest that the sources or the value's own size suggest.

    One that lies far from its sources takes only their spread for their size.
    """
    if own and peers and is_far_from(own.centre, peers):
        shares = [one.deviation / (1.0 if log else max(abs(one.centre), one.deviation)) for one in peers]
        spread = max(median(shares), UNKNOWN_SHARE) * (1.0 if log else abs(own.centre) or 1.0)
        return OutputScale(own.centre, max(spread, 2 * own.deviation), log)
    centre = own.centre if own else median([peer.centre for peer in peers] or [0.0])
    spreads = [max(peer.deviation, abs(peer.centre - centre)) for peer in peers] or [1.0 if log else abs(centre)]
    scale = OutputScale(centre, max(median(spreads), 2 * own.deviation if own else 0.0), log)
    return replace(scale, deviation=1.0) if scale.is_flat else scale


def widened(planned: Mapping[str, PlannedOutput], sources: Sequence[str]) -> dict[str, PlannedOutput]:
    """Give each short output at least the usual deviation of the sources that are half as long again.

    The processes' priors are in that unit, and a few readings that happen to agree say little of how far it can go.
    """
    found = dict(planned)
    for name, own in planned.items():
        if FEWEST_TO_FIT <= own.count < FEWEST_INPUTS and not own.constant:
            longer = (planned[source] for source in sources if planned[source].count > own.count + own.count / 2)
            peers = [peer.scale for peer in longer if peer.scale.log == own.scale.log]
            if peers and not is_far_from(own.scale.centre, peers):
                deviation = max(median(peer.deviation for peer in peers), own.scale.deviation)
                found[name] = replace(own, scale=replace(own.scale, deviation=deviation))
    return found
