"""Turns a request into a plan: which outputs take part, on what scales, and which are paired.

`_plan_targets` lists the steps, and the functions below it follow in that order.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.adjustment.effects import Adjustment, Effects
from pairgp.model.adjustment.learning import fit_adjustments
from pairgp.model.axis.cadence import Cadence
from pairgp.model.axis.clock import DAY
from pairgp.model.axis.days_off import days_off
from pairgp.model.axis.durations import season_length
from pairgp.model.axis.inputs import InputScale
from pairgp.model.experts.registry import pinned_by_experts
from pairgp.model.experts.structured.borrowing import MOST_OLDER, is_older
from pairgp.model.experts.structured.parts.part import Timeline
from pairgp.model.experts.structured.search import FEWEST_INPUTS
from pairgp.model.fitting.admission import strangers_to
from pairgp.model.fitting.choices import FIRST_KERNEL, choose_kernel
from pairgp.model.fitting.drivers import blank_notices, default_targets, unused_notices
from pairgp.model.fitting.groups import like_series
from pairgp.model.fitting.output_scales import scale_outputs, widen_short_outputs
from pairgp.model.fitting.screen import shortlist_sources
from pairgp.model.fitting.units import fit_lives, with_families
from pairgp.model.inputs.meaning import Meaning, drivers_by_series, levels_of
from pairgp.model.inputs.options import MANY_PAIRS, RECIPES, ModelOptions, Recipe
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.planning.plan import Plan, PlannedOutput, count_pairs
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.readings.domain import Domain
from pairgp.model.readings.glitches import ReadingTuple, find_glitches, without
from pairgp.model.readings.spells import Spell, clear_of, find_spells, outside
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

MOST_INPUT_CATEGORIES = 32  # The distinct values of an input that is a category.


class _Selection(NamedTuple):
    """The part that each output of a request plays."""

    targets: tuple[str, ...]
    sources: tuple[str, ...]
    drivers: list[str]
    withdrawn: tuple[str, ...]
    """The targets that are left out because all their readings were withdrawn."""
    varying: set[str]
    """The outputs whose values change."""
    warnings: tuple[Notice, ...]


class _DriverPlan(NamedTuple):
    """How the declared drivers enter a fit: as adjustments, or else as pairs."""

    drivers_of: dict[str, tuple[str, ...]]
    adjustments: dict[str, Adjustment]
    paired: dict[str, list[str]]
    """The drivers that each target is paired with. Empty if the fit adjusts for them."""
    fitted: list[Series]
    """The outputs to fit: the targets, the sources and the paired drivers."""
    meanings: dict[str, Meaning]
    """The meanings of those outputs and their drivers, where they are not the default."""


def make_plan(
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    recipe: Recipe | None = None,
    corrected: Collection[str] = (),
) -> Plan:
    """Return the plan of a fit, or raise `InvalidInput` if the request cannot be fitted.

    Args:
        series: The outputs, as they are stored.
        targets: The outputs to forecast. None means all but the drivers or, in a table with events, none.
        sources: The outputs to learn from. None means all.
        options: The user's options.
        recipe: The parts of the method to use. None means the preset's.
        corrected: The outputs that have had readings replaced. One that has none left is no new unit, and gets no
            fleet's forecast.
    """
    options = options.resolved()
    recipe = recipe or RECIPES[options.preset]
    sources = checked_names(sources, [output.name for output in series])
    is_source = set(sources)
    sources_and_events = [output for output in series if output.name in is_source or output.role == "event"]
    lives, notices = fit_lives(sources_and_events, options)
    if lives and targets is None:
        options = options.model_copy(update={"kernel": FIRST_KERNEL})
        return Plan(options, input_scale(series, False), {}, (), (), recipe, tuple(notices), lives=lives)
    plan = _plan_targets({output.name: output for output in series}, targets, sources, options, recipe, corrected)
    return replace(plan, lives=lives, warnings=(*plan.warnings, *notices)) if lives else plan


def _plan_targets(
    stored: Mapping[str, Series],
    named_targets: Sequence[str] | None,
    asked_sources: Sequence[str],
    options: ModelOptions,
    recipe: Recipe,
    corrected: Collection[str],
) -> Plan:
    # 1. Check the readings, and drop the flat spells.
    _check_exact(stored.values())
    spells = _flat_spells(stored, named_targets, options)
    series = {name: outside(spells[name], output) for name, output in stored.items()}

    # 2. Decide which outputs are targets, sources and drivers.
    emptied = {name for name in corrected if name in stored and not len(stored[name])}
    selection = _select_outputs(series, named_targets, asked_sources, emptied, options)
    targets = selection.targets
    options, screening = screened_if_large(options, targets, selection.sources)
    warnings = (*selection.warnings, *screening, *_holiday_notices(options, series.values()))

    # 3. Fit the drivers' effects, and scale what they leave of each output.
    drivers = _plan_drivers(series, selection, options, recipe)
    effects = {name: Effects(adjustment, series) for name, adjustment in drivers.adjustments.items()}
    planned, cleaned = _plan_outputs(drivers.fitted, effects, spells, selection.sources, options, recipe)
    for name, output in planned.items():
        count = len(stored[name])
        planned[name] = replace(output, count=count, spells=spells[name], checksum=stored[name].checksum(count))
    # A source is constant now if its drivers were all that moved it.
    sources = tuple(name for name in selection.sources if not planned[name].constant)

    # 4. Settle what the outputs share, without the strangers.
    related = _without_strangers(cleaned, targets, sources, options) if recipe.admission else cleaned
    inputs = input_scale([output for output in drivers.fitted if output.name in related], options.align == "start")
    if recipe.admission:
        planned = widen_short_outputs(planned, [name for name in sources if name in related])
    plan = Plan(
        options,
        inputs,
        planned,
        targets,
        sources,
        recipe,
        period=_pair_period(options, drivers.fitted),
        meanings=drivers.meanings,
        drivers_of=drivers.drivers_of,
        adjustments=drivers.adjustments,
        cadence=_table_cadence(series, targets, options),
        withdrawn=selection.withdrawn,
        pinned=pinned_by_experts(options),
    )
    meanings = {name: output.meaning for name, output in series.items()}
    plan = replace(plan, warnings=(*warnings, *unused_notices(plan, meanings, selection.drivers), *blank_notices(plan)))

    # 5. Decide which outputs are fitted together, and with which kernel.
    plan = _with_shortlists(plan, cleaned, drivers.paired)
    plan = with_families(plan, cleaned)
    plan = replace(plan, groups=like_series(plan, related), older_sources=_older_sources(plan, cleaned))
    return choose_kernel(plan, related)


def _check_exact(series: Iterable[Series]) -> None:
    for output in (output for output in series if output.meaning.exact and len(output)):
        if len(distinct(output.x)[0]) < len(distinct(np.column_stack([output.x, output.y]))[0]):
            raise InvalidInput(
                f"{output.name!r} is exact, but has two values at one input. Remove one, or leave out `exact`."
            )


def _flat_spells(
    series: Mapping[str, Series], targets: Sequence[str] | None, options: ModelOptions
) -> dict[str, tuple[Spell, ...]]:
    """Return each output's flat spells. They are sought only in targets that are not exact."""
    named = set(series if targets is None else targets)
    return {
        name: _spells_of(output, options) if name in named and not output.meaning.exact else ()
        for name, output in series.items()
    }


def _spells_of(series: Series, options: ModelOptions) -> tuple[Spell, ...]:
    """Return the spells that look like faults. Counters, angles and values on a bound stay flat by nature."""
    scale = options.scale_of(series.name)
    is_driver = options.is_driver(series.name, series.meaning)
    if options.outliers != "auto" or series.x.shape[1] > 1 or is_driver or scale.kind in ("counter", "angle"):
        return ()
    bounds = scale.lower, scale.upper
    return tuple(spell for spell in find_spells(series) if spell.first is None or spell.value not in bounds)


def _select_outputs(
    series: Mapping[str, Series],
    named_targets: Sequence[str] | None,
    asked_sources: Sequence[str],
    emptied: Collection[str],
    options: ModelOptions,
) -> _Selection:
    """Sort the outputs by the part that they play. `emptied` are those whose readings were all withdrawn."""
    meanings = {name: output.meaning for name, output in series.items()}
    wanted = default_targets(meanings, named_targets and checked_names(named_targets, list(series)), options)
    if not wanted:
        raise InvalidInput("There is no target. Name at least one output, or leave `targets` out to fit them all.")
    withdrawn = tuple(name for name in wanted if name in emptied)
    targets = tuple(name for name in wanted if name not in emptied)
    if not targets:
        raise InvalidInput(withdrawn_notices(withdrawn)[0].message)

    declared = {name: meanings[name] for name in asked_sources if options.is_driver(name, meanings[name])}
    drivers = [name for name, meaning in declared.items() if meaning.role != "event"]
    ordinary = [name for name in asked_sources if name not in declared]
    varying = {name for name, output in series.items() if len(output) and not OutputScale.of(output.y).is_flat}
    sources = tuple(name for name in ordinary if name in varying)
    left_out = [name for name in ordinary if name not in varying and (name,) != targets and name not in withdrawn]
    warnings = (*_left_out_notices(left_out, series), *withdrawn_notices(withdrawn))
    return _Selection(targets, sources, drivers, withdrawn, varying, warnings)


def checked_names(asked: Sequence[str] | None, names: Sequence[str]) -> tuple[str, ...]:
    """Return the `asked` names without repeats, or else all the `names`. Refuse one that is unknown or ambiguous."""
    known = Counter(names)
    if repeated := [name for name, count in known.items() if count > 1]:
        raise InvalidInput(f"More than one output is named {list_names(repeated)}. Give each its own name.")
    for name in asked or ():
        if name not in known:
            raise unknown_output(name, names)
    return tuple(dict.fromkeys(names if asked is None else asked))


def _left_out_notices(names: Sequence[str], series: Mapping[str, Series]) -> list[Notice]:
    reasons = (
        ("constant_source", "their values never change", [name for name in names if len(series[name])]),
        ("empty_source", "they have no observations", [name for name in names if not len(series[name])]),
    )
    return [
        Notice(code, f"These outputs are not used as sources, because {reason}: {list_names(outputs)}.")
        for code, reason, outputs in reasons
        if outputs
    ]


def withdrawn_notices(names: Sequence[str]) -> list[Notice]:
    message = f"All the readings of {list_names(names)} were withdrawn, so there is nothing to forecast. Append some."
    return [Notice("withdrawn_target", message)] if names else []


def screened_if_large(
    options: ModelOptions, targets: Collection[str], sources: Collection[str]
) -> tuple[ModelOptions, tuple[Notice, ...]]:
    """Return the options, with `max_sources` set and a warning if pairing every source would cost too much."""
    count = count_pairs(targets, sources)
    screened = options.for_pairs(count)
    if screened is options:
        return options, ()
    message = (
        f"All the sources would make {count:,} pairs, so each target is paired with its {screened.max_sources} most "
        'promising. Set model.max_sources to another number, or to "all".'
    )
    return screened, (Notice("sources_screened", message),)


def _holiday_notices(options: ModelOptions, series: Iterable[Series]) -> list[Notice]:
    """Return a warning if the named calendar has no holiday in the data's span or the year before it."""
    longest = max(series, key=len)
    if not isinstance(options.holidays, str) or longest.kind != "datetime" or not len(longest):
        return []
    first, last = int(longest.x.min() // DAY), int(longest.x.max() // DAY)
    if any(first - 366 <= day <= last for days in days_off(options.holidays, first, last).values() for day in days):
        return []
    message = f"No holiday is known for {options.holidays!r} in the years of the data. List their dates in `holidays`."
    return [Notice("no_holidays", message)]


def _plan_drivers(
    series: Mapping[str, Series], selection: _Selection, options: ModelOptions, recipe: Recipe
) -> _DriverPlan:
    """Match the drivers to their series by key, and fit their effects. That needs the ensemble and one input."""
    modelled = (*selection.targets, *selection.sources)
    adjusts = recipe.ensemble and all(series[name].x.shape[1] == 1 for name in modelled)
    drivers_of = drivers_by_series(
        {name: series[name].meaning for name in (modelled if adjusts else selection.targets)},
        {name: series[name].meaning for name in selection.drivers},
    )
    paired: dict[str, list[str]] = {}
    adjusted_for: dict[str, list[Series]] = {}
    for owner, names in drivers_of.items():
        if adjusts:
            adjusted_for[owner] = [series[name] for name in names if recipe.adjustment]
        else:
            numeric = (name for name in names if not options.is_category(name, series[name].meaning))
            paired[owner] = [name for name in numeric if name in selection.varying]
    is_fitted = set(chain(modelled, *paired.values()))
    is_read = is_fitted.union(*drivers_of.values())
    read = [output for name, output in series.items() if name in is_read]
    input_scale(read, False)  # Only to check that their inputs are alike.
    adjustments = fit_adjustments(series, adjusted_for, options)
    for name, adjustment in adjustments.items():  # A rival's driver that acts on a series is its own from here on.
        drivers_of[name] = tuple(dict.fromkeys((*drivers_of[name], *adjustment.drivers)))
    fitted = [output for output in read if output.name in is_fitted]
    meanings = {output.name: output.meaning for output in read if output.meaning != Meaning()}
    return _DriverPlan(drivers_of, adjustments, paired, fitted, meanings)


def _plan_outputs(
    outputs: Sequence[Series],
    effects: Mapping[str, Effects],
    spells: Mapping[str, Sequence[Spell]],
    sources: Collection[str],
    options: ModelOptions,
    recipe: Recipe,
) -> tuple[dict[str, PlannedOutput], dict[str, Series]]:
    """Return each output's scale, domain and suspected glitches; and its adjusted values without those suspects."""
    domains = {output.name: Domain.named(output, options.scale_of(output.name)) for output in outputs}
    effects = {name: effects.get(name) or Effects() for name in domains}
    adjusted = {output.name: effects[output.name].removed(domains[output.name].unfolded(output)) for output in outputs}
    suspects = _suspected_glitches(adjusted) if options.outliers == "auto" else {}
    suspects = {name: clear_of(spells[name], adjusted[name], readings) for name, readings in suspects.items()}
    cleaned = {name: without(output, suspects.get(name, ())) for name, output in adjusted.items()}
    planned = scale_outputs(list(cleaned.values()), sources, options)
    for name, domain in domains.items():
        if recipe.floors:
            domain = domain.found_in(effects[name].restored(cleaned[name]), options.scale_of(name))
        planned[name] = replace(planned[name], domain=domain, suspects=suspects.get(name, ()))
    return planned, cleaned


def _suspected_glitches(series: Mapping[str, Series]) -> dict[str, tuple[ReadingTuple, ...]]:
    """Return the readings that look like glitches. If several jumps are all that ever moves, they are the signal."""
    glitches = find_glitches(series, (name for name, output in series.items() if not output.meaning.exact))
    return {
        name: jumps for name, jumps in glitches.items() if len(jumps) == 1 or np.ptp(without(series[name], jumps).y)
    }


def _without_strangers(
    series: Mapping[str, Series], targets: Sequence[str], sources: Sequence[str], options: ModelOptions
) -> dict[str, Series]:
    """Leave out the strangers, which are to change neither the kernel, nor the inputs' scale, nor what is pooled."""

    def aligned(name: str) -> Series:
        output = series[name]
        return replace(output, x=output.x - output.start) if options.align == "start" else output

    # Series that the user gave as one variable are of a kind, however little they have in common.
    variables = {series[name].meaning.variable for name in targets if series[name].meaning.keys}
    others = sorted(name for name in set(sources) - set(targets) if series[name].meaning.variable not in variables)
    strangers = strangers_to(list(map(aligned, targets)), list(map(aligned, others))) if others else ()
    return {name: output for name, output in series.items() if name not in strangers}


def input_scale(outputs: Sequence[Series], from_start: bool) -> InputScale:
    """Check that the outputs have the same kind of input, and return the scale that standardises it.

    With `from_start`, each output's inputs count from its own first point.
    """
    observed = [output for output in outputs if len(output)]
    if not observed:
        raise InvalidInput("No target has observations and no source varies. Add points, or choose other sources.")
    first = observed[0]
    for output in observed:
        if output.x.shape[1] != first.x.shape[1]:
            raise InvalidInput(
                f"Output {output.name!r} has inputs of {output.x.shape[1]} dimensions, but {first.name!r} has "
                f"{first.x.shape[1]}. Give every output the same kind of input."
            )
        if output.kind != first.kind:
            raise InvalidInput(
                f"Of the outputs {first.name!r} and {output.name!r}, one has times and the other numbers. "
                "Give every output the same kind of input."
            )
    empty = [output.name for output in outputs if not len(output)]
    if from_start and first.kind == "datetime" and empty:
        raise InvalidInput(f"With align, each output needs a first point, and {list_names(empty)} has none. Add one.")
    levels = levels_of(output.meaning for output in outputs)
    if levels and from_start:
        raise InvalidInput("With align, every input must be a number, and some are categories. Leave align out.")
    x = np.concatenate([output.x - output.start if from_start else output.x for output in observed])
    scale = InputScale.of(x, levels)
    for place, codes in scale.categories.items():
        if len(codes) > MOST_INPUT_CATEGORIES or any(code % 1 for code in codes):
            text = next(levels[code] for code in codes if code in levels)
            raise InvalidInput(
                f"Input {place + 1} holds text such as {text!r}, so it is a category. That takes "
                f"{MOST_INPUT_CATEGORIES} values at most, and no fractions. Correct the text, or make the input a key."
            )
    return scale


def _pair_period(options: ModelOptions, outputs: Sequence[Series]) -> float | None:
    """Return the length of the shortest named season, since the pairs have room for only one."""
    longest = max(outputs, key=len)
    options.check_inputs(longest.kind)
    if not options.named_seasons:
        return None
    timeline = Timeline.of(np.sort(longest.x[:, 0]), longest.kind, options.time_zone)
    return min(season_length(season, longest.kind, timeline.step, timeline.span) for season in options.named_seasons)


def _table_cadence(series: Mapping[str, Series], targets: Sequence[str], options: ModelOptions) -> Cadence | None:
    """Return the steps of the longest output, if a target is too short to show its own."""
    longest = max(series.values(), key=len)
    if min(len(series[name]) for name in targets) >= FEWEST_TO_FIT or longest.x.shape[1] > 1 or not np.ptp(longest.x):
        return None
    return Cadence.of(longest.x[:, 0], longest.kind, options.time_zone, options.holidays)


def _with_shortlists(plan: Plan, series: Mapping[str, Series], drivers: Mapping[str, Sequence[str]]) -> Plan:
    """Screen the sources if a target has more than `max_sources`. A target is always paired with its `drivers`."""
    targets = plan.targets
    most = plan.options.most_sources
    sources_per_target = len(plan.sources) - set(plan.sources).issuperset(targets)  # No target is its own source.
    if most and sources_per_target > most:
        listed = shortlist_sources(series, targets, plan.sources, most, plan.aligned)
        unpaired = {name: picks.unpaired for name, picks in listed.items() if picks.unpaired and plan.recipe.ensemble}
        plan = replace(plan, shortlists={name: listed[name].paired for name in targets}, unpaired=unpaired)
    elif plan.pair_count > MANY_PAIRS:
        message = f"The fit has {plan.pair_count:,} pairs. Set model.max_sources, such as 8, for a much quicker one."
        plan = replace(plan, warnings=(*plan.warnings, Notice("many_pairs", message)))
    if not drivers:
        return plan
    shortlists = {
        target: (*(source for source in plan.paired_with(target) if source != target), *drivers.get(target, ()))
        for target in targets
    }
    return replace(plan, shortlists=shortlists)


def _older_sources(plan: Plan, series: Mapping[str, Series]) -> tuple[str, ...]:
    """Return the sources that may lend a target a season, so that the outputs stage fits their structures once.

    If they outnumber those that the targets can pick, none is returned, and each target fits those that it picks.
    """
    others = set(plan.sources) - set(plan.targets)
    if plan.aligned or not others:
        return ()
    lenders = set[str]()
    picks = 0
    for target in plan.targets:
        if plan.wants_structure(target) and len(series[target]) >= FEWEST_INPUTS:
            extent = float(np.ptp(series[target].x))
            older = [name for name in plan.paired_with(target) if name in others and is_older(series[name], extent)]
            lenders.update(older)
            picks += min(len(older), MOST_OLDER)
    return tuple(sorted(lenders)) if len(lenders) <= picks else ()
