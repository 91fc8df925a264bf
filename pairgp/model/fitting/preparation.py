"""From a request to a plan: which outputs take part, and on what scales."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.adjustment.effects import Effects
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
from pairgp.model.fitting.output_scales import scale_outputs, widened
from pairgp.model.fitting.screen import shortlist_sources
from pairgp.model.fitting.units import fit_lives, with_families
from pairgp.model.inputs.meaning import Meaning, drivers_by_series, levels_of
from pairgp.model.inputs.options import MANY_PAIRS, RECIPES, ModelOptions, Recipe
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.planning.plan import Plan, PlannedOutput, count_pairs
from pairgp.model.process.points import FEWEST_TO_FIT
from pairgp.model.readings.domain import Domain
from pairgp.model.readings.glitches import Reading, find_glitches, without
from pairgp.model.readings.spells import Spell, clear_of, find_spells, outside
from pairgp.model.scales.output import OutputScale
from pairgp.notices import Notice

MOST_LEVELS = 32  # Of an input that is a category.


def make_plan(
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    recipe: Recipe | None = None,
    corrected: Collection[str] = (),
) -> Plan:
    """None for `targets` means every output but the drivers, for `sources` every one, and for `recipe` the preset's.

    A table with events has no target unless it names some. `corrected` outputs have had readings replaced. One that has
    none left is no new unit, and gets no fleet's forecast.
    """
    options, names = options.resolved(), [one.name for one in series]
    recipe, read = recipe or RECIPES[options.preset], set(chosen(sources, names))
    lives, notices = fit_lives([one for one in series if one.name in read or one.role == "event"], options)
    if lives and targets is None:
        options, inputs = options.model_copy(update={"kernel": FIRST_KERNEL}), input_scale(series, False)
        return Plan(options, inputs, {}, (), (), recipe, tuple(notices), lives=lives)
    plan = _plan_targets(series, targets, sources, options, recipe, corrected)
    return replace(plan, lives=lives, warnings=(*plan.warnings, *notices)) if lives else plan


def _plan_targets(
    series: Sequence[Series],
    targets: Sequence[str] | None,
    sources: Sequence[str] | None,
    options: ModelOptions,
    recipe: Recipe,
    corrected: Collection[str],
) -> Plan:
    for one in (one for one in series if one.meaning.exact and len(one)):
        if len(distinct(one.x)[0]) < len(distinct(np.column_stack([one.x, one.y]))[0]):
            raise InvalidInput(
                f"{one.name!r} is exact, but has two values at one input. Remove one, or leave out `exact`."
            )
    counts = {one.name: len(one) for one in series}
    checksums = {one.name: one.checksum(len(one)) for one in series}
    named = set(counts if targets is None else targets)
    spells = {
        one.name: _spells_of(one, options) if one.name in named and not one.meaning.exact else () for one in series
    }
    series = [outside(spells[one.name], one) for one in series]
    by_name, meanings = {one.name: one for one in series}, {one.name: one.meaning for one in series}
    names = [one.name for one in series]
    asked = chosen(sources, names)
    targets = tuple(default_targets(meanings, targets and chosen(targets, names), options))
    if not targets:
        raise InvalidInput("There is no target. Name at least one output, or leave `targets` out to fit them all.")
    withdrawn = tuple(name for name in targets if name in corrected and not counts[name])
    if not (targets := tuple(name for name in targets if name not in withdrawn)):
        raise InvalidInput(withdrawn_notices(withdrawn)[0].message)
    drivers = [one for one in asked if options.is_driver(one, meanings[one]) and meanings[one].role != "event"]
    asked = tuple(name for name in asked if not options.is_driver(name, meanings[name]))
    own_scales = {name: OutputScale.of(one.y) for name, one in by_name.items() if len(one)}
    varying = {name for name, scale in own_scales.items() if not scale.is_flat}
    sources = tuple(name for name in asked if name in varying)
    left_out = [name for name in asked if name not in varying and (name,) != targets and name not in withdrawn]
    options, screened = screened_if_large(options, targets, sources)
    warnings = (
        *_left_out(left_out, own_scales),
        *withdrawn_notices(withdrawn),
        *screened,
        *_no_holidays(options, series),
    )
    adjusts = recipe.ensemble and all(by_name[name].x.shape[1] == 1 for name in (*targets, *sources))
    owners = {name: meanings[name] for name in (*targets, *sources * adjusts)}
    drivers_of = drivers_by_series(owners, {name: meanings[name] for name in drivers})
    paired = {
        name: [one for one in own if one in varying and not options.is_category(one, meanings[one])]
        for name, own in drivers_of.items()
        if not adjusts
    }
    kept, owned = {*sources, *targets, *chain(*paired.values())}, set(chain(*drivers_of.values()))
    used = [one for one in series if one.name in kept]
    input_scale([one for one in series if one.name in kept | owned], False)  # Only to check that they are alike.
    own_drivers = {name: [by_name[one] for one in own] for name, own in drivers_of.items() if adjusts}
    adjustments = fit_adjustments(
        by_name, own_drivers if recipe.adjustment else dict.fromkeys(own_drivers, ()), options
    )
    # A rival's driver that acts on a series is one of its own from here on.
    drivers_of |= {name: tuple(dict.fromkeys((*drivers_of[name], *one.drivers))) for name, one in adjustments.items()}
    planned, plain = _plan_outputs(
        used, {name: Effects(one, by_name) for name, one in adjustments.items()}, spells, sources, options, recipe
    )
    planned = {
        name: replace(one, count=counts[name], spells=spells[name], checksum=checksums[name])
        for name, one in planned.items()
    }
    sources = tuple(name for name in sources if not planned[name].constant)  # Its drivers may be all that moves it.
    kin = _kin(plain, targets, sources, options) if recipe.admission else plain
    inputs = input_scale([one for one in used if one.name in kin], options.align == "start")
    planned = widened(planned, [name for name in sources if name in kin]) if recipe.admission else planned
    said = {name: one for name, one in meanings.items() if name in kept | owned and one != Meaning()}
    draft = Plan(options, inputs, planned, targets, sources, recipe, warnings, None, _period(options, used))
    draft = replace(draft, meanings=said, drivers_of=drivers_of, adjustments=adjustments)
    cadence = _table_cadence(series, [by_name[name] for name in targets], options)
    draft = replace(draft, cadence=cadence, withdrawn=withdrawn, pinned=pinned_by_experts(options))
    draft = _with_shortlists(
        replace(draft, warnings=(*warnings, *unused_notices(draft, meanings, drivers), *blank_notices(draft))),
        plain,
        paired,
    )
    draft, groups = with_families(draft, plain), like_series(draft, kin)
    return choose_kernel(replace(draft, older_sources=_older_sources(draft, plain), groups=groups), kin)


def screened_if_large(
    options: ModelOptions, targets: Collection[str], sources: Collection[str]
) -> tuple[ModelOptions, tuple[Notice, ...]]:
    if (found := options.for_pairs(count := count_pairs(targets, sources))) is options:
        return options, ()
    message = (
        f"All the sources would make {count:,} pairs, so each target is paired with its {found.max_sources} most "
        'promising. Set model.max_sources to another number, or to "all".'
    )
    return found, (Notice("sources_screened", message),)


def _plan_outputs(
    used: Sequence[Series],
    effects: Mapping[str, Effects],
    spells: Mapping[str, Sequence[Spell]],
    sources: Collection[str],
    options: ModelOptions,
    recipe: Recipe,
) -> tuple[dict[str, PlannedOutput], dict[str, Series]]:
    """With each one's adjusted values, less its suspects."""
    domains = {one.name: Domain.named(one, options.scale_of(one.name)) for one in used}
    own = {one.name: effects.get(one.name) or Effects() for one in used}
    adjusted = {one.name: own[one.name].removed(domains[one.name].unfolded(one)) for one in used}
    suspects = _suspects(adjusted) if options.outliers == "auto" else {}
    suspects = {name: clear_of(spells[name], adjusted[name], own) for name, own in suspects.items()}
    plain = {name: without(one, suspects.get(name, ())) for name, one in adjusted.items()}
    planned = scale_outputs(list(plain.values()), sources, options)
    for one in used:
        name, domain = one.name, domains[one.name]
        found = domain.found_in(own[name].restored(plain[name]), options.scale_of(name)) if recipe.floors else domain
        planned[name] = replace(planned[name], domain=found, suspects=suspects.get(name, ()))
    return planned, plain


def _with_shortlists(plan: Plan, series: Mapping[str, Series], drivers: Mapping[str, Sequence[str]]) -> Plan:
    """A target is paired with its `drivers`, whatever else it is."""
    targets, sources, most = plan.targets, plan.sources, plan.options.most_sources
    if most and len(sources) - set(sources).issuperset(targets) > most:
        listed = shortlist_sources(series, targets, sources, most, plan.aligned)
        unpaired = {name: one.unpaired for name, one in listed.items() if one.unpaired and plan.recipe.ensemble}
        plan = replace(plan, shortlists={name: listed[name].paired for name in targets}, unpaired=unpaired)
    elif plan.pair_count > MANY_PAIRS:
        message = f"The fit has {plan.pair_count:,} pairs. Set model.max_sources, such as 8, for a much quicker one."
        plan = replace(plan, warnings=(*plan.warnings, Notice("many_pairs", message)))
    if not drivers:
        return plan
    others = {name: [one for one in plan.paired_with(name) if one != name] for name in targets}
    return replace(plan, shortlists={name: (*own, *drivers.get(name, ())) for name, own in others.items()})


def _older_sources(plan: Plan, series: Mapping[str, Series]) -> tuple[str, ...]:
    """Those whose structures are best fitted once, with the outputs. Of very many, a target fits those it picks."""
    if plan.aligned or not (others := set(plan.sources) - set(plan.targets)):
        return ()
    found, picks = set[str](), 0
    for target in plan.targets:
        if plan.wants_structure(target) and len(series[target]) >= FEWEST_INPUTS:
            extent = float(np.ptp(series[target].x))
            older = [name for name in plan.paired_with(target) if name in others and is_older(series[name], extent)]
            found, picks = found.union(older), picks + min(len(older), MOST_OLDER)
    return tuple(sorted(found)) if len(found) <= picks else ()


def _spells_of(series: Series, options: ModelOptions) -> tuple[Spell, ...]:
    """A spell on a bound, or of a counter or an angle, is what that kind of quantity does."""
    scale, is_driver = options.scale_of(series.name), options.is_driver(series.name, series.meaning)
    if options.outliers != "auto" or series.x.shape[1] > 1 or is_driver or scale.kind in ("counter", "angle"):
        return ()
    return tuple(one for one in find_spells(series) if one.first is None or one.value not in (scale.lower, scale.upper))


def withdrawn_notices(names: Sequence[str]) -> list[Notice]:
    message = f"All the readings of {list_names(names)} were withdrawn, so there is nothing to forecast. Append some."
    return [Notice("withdrawn_target", message)] if names else []


def _no_holidays(options: ModelOptions, series: Sequence[Series]) -> list[Notice]:
    if (
        not isinstance(options.holidays, str)
        or (longest := max(series, key=len)).kind != "datetime"
        or not len(longest)
    ):
        return []
    first, last = (int(one // DAY) for one in (longest.x.min(), longest.x.max()))
    if any(first - 366 <= day <= last for days in days_off(options.holidays, first, last).values() for day in days):
        return []
    message = f"No holiday is known for {options.holidays!r} in the years of the data. List their dates in `holidays`."
    return [Notice("no_holidays", message)]


def _suspects(series: Mapping[str, Series]) -> dict[str, tuple[Reading, ...]]:
    """Where several jumps are all that ever moves, they are what the output is about."""
    found = find_glitches(series, (name for name, one in series.items() if not one.meaning.exact))
    return {name: own for name, own in found.items() if len(own) == 1 or np.ptp(without(series[name], own).y)}


def _period(options: ModelOptions, used: Sequence[Series]) -> float | None:
    """The pairs have room for one season: the shortest of those named."""
    longest = max(used, key=len)
    options.check_inputs(longest.kind)
    if not options.named_seasons:
        return None
    timeline = Timeline.of(np.sort(longest.x[:, 0]), longest.kind, options.time_zone)
    return min(season_length(one, longest.kind, timeline.step, timeline.span) for one in options.named_seasons)


def _table_cadence(series: Sequence[Series], targets: Sequence[Series], options: ModelOptions) -> Cadence | None:
    longest = max(series, key=len)
    if min(map(len, targets)) >= FEWEST_TO_FIT or longest.x.shape[1] > 1 or not np.ptp(longest.x):
        return None
    return Cadence.of(longest.x[:, 0], longest.kind, options.time_zone, options.holidays)


def chosen(asked: Sequence[str] | None, names: Sequence[str]) -> tuple[str, ...]:
    known = Counter(names)
    if repeated := [name for name, count in known.items() if count > 1]:
        raise InvalidInput(f"More than one output is named {list_names(repeated)}. Give each its own name.")
    for name in asked or ():
        if name not in known:
            raise unknown_output(name, names)
    return tuple(dict.fromkeys(names if asked is None else asked))


def input_scale(used: Sequence[Series], from_start: bool) -> InputScale:
    observed = [one for one in used if len(one)]
    if not observed:
        raise InvalidInput("No target has observations and no source varies. Add points, or choose other sources.")
    for one in observed:
        if one.x.shape[1] != observed[0].x.shape[1]:
            raise InvalidInput(
                f"Output {one.name!r} has inputs of {one.x.shape[1]} dimensions, but {observed[0].name!r} has "
                f"{observed[0].x.shape[1]}. Give every output the same kind of input."
            )
        if one.kind != observed[0].kind:
            raise InvalidInput(
                f"Of the outputs {observed[0].name!r} and {one.name!r}, one has times and the other numbers. "
                "Give every output the same kind of input."
            )
    if from_start and observed[0].kind == "datetime" and (empty := [one.name for one in used if not len(one)]):
        raise InvalidInput(f"With align, each output needs a first point, and {list_names(empty)} has none. Add one.")
    levels = levels_of(one.meaning for one in used)
    if levels and from_start:
        raise InvalidInput("With align, every input must be a number, and some are categories. Leave align out.")
    scale = InputScale.of(np.concatenate([one.x - one.start if from_start else one.x for one in observed]), levels)
    for place, codes in scale.categories.items():
        if len(codes) > MOST_LEVELS or any(code % 1 for code in codes):
            text = next(levels[code] for code in codes if code in levels)
            raise InvalidInput(
                f"Input {place + 1} holds text such as {text!r}, so it is a category. That takes {MOST_LEVELS} values "
                "at most, and no fractions. Correct the text, or make the input a key."
            )
    return scale


def _kin(
    series: Mapping[str, Series], targets: Sequence[str], sources: Sequence[str], options: ModelOptions
) -> dict[str, Series]:
    """Leave out the strangers, which are to change neither the kernel, nor the inputs' scale, nor what is pooled."""

    def compared(name: str) -> Series:
        own = series[name]
        return replace(own, x=own.x - own.start) if options.align == "start" else own

    # Series that the user gave as one variable are of a kind, however little they have in common.
    variables = {series[name].meaning.variable for name in targets if series[name].meaning.keys}
    others = sorted(name for name in set(sources) - set(targets) if series[name].meaning.variable not in variables)
    strangers = (
        strangers_to([compared(name) for name in targets], [compared(name) for name in others]) if others else ()
    )
    return {name: own for name, own in series.items() if name not in strangers}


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
