"""Gives each output its scale: from its own values, or from its sources' if it has too few to show one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from statistics import median

from pairgp.model.experts.basis.fleet import is_far_from
from pairgp.model.experts.structured.search import FEWEST_INPUTS
from pairgp.model.fitting.admission import LEAST_RELATIVE_SPREAD
from pairgp.model.fitting.choices import prefers_logs
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import PlannedOutput
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.scales.output import OutputScale, logs_are_safe, require_positive

CONSTANT_DEVIATION = 1e-6  # As a share of its value: the deviation that a constant output is given.


def scale_outputs(used: Sequence[Series], sources: Collection[str], options: ModelOptions) -> dict[str, PlannedOutput]:
    """Return each output's count and scale, and whether it is constant."""
    on_logs = {series.name for series in used if options.transform_of(series.name) == "log"}
    for series in used:
        if series.name in on_logs:
            require_positive(series.name, series.y)
    scales = {series.name: OutputScale.of(series.y, series.name in on_logs) for series in used if len(series)}
    planned = {}
    counts = {series.name: len(series) for series in used}
    long_sources = [name for name in sources if counts[name] >= FEWEST_TO_FIT] or sources
    for series in used:
        scale = scales.get(series.name)
        log = series.name in on_logs
        # On one input the structured expert weighs the scales, and logs in the pairs as well cost accuracy.
        may_choose_logs = options.transform_of(series.name) == "auto" and series.x.shape[1] > 1
        if scale is None or len(series) < FEWEST_TO_FIT:
            peers = [scales[name] for name in long_sources if scales[name].log == log]
            planned[series.name] = PlannedOutput(len(series), _borrowed_scale(scale, peers, log))
        elif scale.is_flat:
            deviation = CONSTANT_DEVIATION * max(abs(scale.centre), CONSTANT_DEVIATION)
            planned[series.name] = PlannedOutput(len(series), replace(scale, deviation=deviation), constant=True)
        elif may_choose_logs and logs_are_safe(series.y) and not (logs := OutputScale.safe_log(series.y)).is_flat:
            better, other = (logs, scale) if prefers_logs(series) else (scale, logs)
            planned[series.name] = PlannedOutput(len(series), better, False, other)
        else:
            planned[series.name] = PlannedOutput(len(series), scale)
    return planned


def _borrowed_scale(observed: OutputScale | None, peers: Sequence[OutputScale], log: bool) -> OutputScale:
    """Return a scale for too few points to show a spread: the widest that the sources or the value's size suggest.

    An output that lies far from its sources takes only their spread relative to their level.
    """
    if observed and peers and is_far_from(observed.centre, peers):
        shares = [peer.deviation / (1.0 if log else max(abs(peer.centre), peer.deviation)) for peer in peers]
        spread = max(median(shares), LEAST_RELATIVE_SPREAD) * (1.0 if log else abs(observed.centre) or 1.0)
        return OutputScale(observed.centre, max(spread, 2 * observed.deviation), log)
    centre = observed.centre if observed else median([peer.centre for peer in peers] or [0.0])
    spreads = [max(peer.deviation, abs(peer.centre - centre)) for peer in peers] or [1.0 if log else abs(centre)]
    scale = OutputScale(centre, max(median(spreads), 2 * observed.deviation if observed else 0.0), log)
    return replace(scale, deviation=1.0) if scale.is_flat else scale


def widen_short_outputs(planned: Mapping[str, PlannedOutput], sources: Sequence[str]) -> dict[str, PlannedOutput]:
    """Give each short output at least the usual deviation of the sources that are half as long again.

    The processes' priors are in that unit, and a few readings that happen to agree say little of how far it can go.
    """
    widened_outputs = dict(planned)
    for name, output in planned.items():
        if FEWEST_TO_FIT <= output.count < FEWEST_INPUTS and not output.constant:
            longer = (planned[source] for source in sources if planned[source].count > output.count + output.count / 2)
            peers = [peer.scale for peer in longer if peer.scale.log == output.scale.log]
            if peers and not is_far_from(output.scale.centre, peers):
                deviation = max(median(peer.deviation for peer in peers), output.scale.deviation)
                widened_outputs[name] = replace(output, scale=replace(output.scale, deviation=deviation))
    return widened_outputs
