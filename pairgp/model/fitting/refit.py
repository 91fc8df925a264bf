"""Plans a refit to data that has grown, on the earlier fit's scales, so that the earlier results stay valid."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from pairgp.model.fitting.preparation import make_plan
from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Parent, Plan
from pairgp.model.plumbing.records import FORMAT
from pairgp.model.process.points import FEWEST_TO_FIT


def continue_plan(
    parent: Plan,
    parent_id: str,
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    corrected: Collection[str] = (),
    ever_corrected: Collection[str] = (),
) -> Plan:
    """Return a plan that keeps the `parent` plan's scales wherever it can.

    Outputs that were not `corrected` since the parent only gained points, so one whose count is the same has not
    changed. `ever_corrected` is passed on to `make_plan`. A parent of an older format lends only its options.
    """
    options = parent.options.model_copy(update={"outliers": parent.options.outliers or "keep"})
    plan = make_plan(series, targets, sources, options, None, ever_corrected)
    if parent.format != FORMAT or parent.inputs.categories != plan.inputs.categories:
        return plan
    planned = dict(plan.planned)
    counts = {}
    for name, now in plan.planned.items():
        has_changed = name in corrected or plan.adjustments.get(name) != parent.adjustments.get(name)
        has_changed |= any(driver in corrected for driver in plan.own_drivers(name))
        before = None if has_changed or now.domain.kind == "angle" else parent.planned.get(name)
        if (
            before
            and before.spells == now.spells
            and (before.count == now.count or (before.count >= FEWEST_TO_FIT and not before.constant))
        ):
            grown = replace(before, count=now.count, suspects=now.suspects, domain=now.domain, checksum=now.checksum)
            planned[name], counts[name] = before if before.count == now.count else grown, before.count
            if plan.wants_structure(name) and not parent.wants_structure(name):
                del counts[name]
    if plan.penalty.cross_validated and not parent.pair_count:  # It had no use for folds, so it fitted none.
        counts = {}
    return replace(plan, inputs=parent.inputs, period=parent.period, planned=planned, parent=Parent(parent_id, counts))
