"""A series that does not exist yet, from its attributes alone. Nothing is fitted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.experts.alike import Alike
from pairgp.model.experts.problem import OutputFit
from pairgp.model.fitting.ensemble import Weighting
from pairgp.model.fitting.fits import Fits, TargetFit
from pairgp.model.inputs.meaning import Attributes, Meaning, checked_attributes
from pairgp.model.inputs.series import Series
from pairgp.model.likeness.family import FEWEST_MEMBERS, Family
from pairgp.model.planning.plan import Plan, PlannedOutput

NEW = "(new)"


def new_unit(
    plan: Plan,
    attributes: object,
    variable: str | None,
    load_outputs: Callable[[Sequence[str]], Mapping[str, OutputFit]],
    load_series: Callable[[Sequence[str]], Mapping[str, Series]],
    changed: bool = False,
) -> Forecaster:
    """Its drivers are at their usual values. `changed` says that the series are not those that were fitted."""
    family = _family_of(plan, own := checked_attributes(attributes, "attributes"), variable)
    outputs = dict(load_outputs(family.neighbours(own)))
    series, name, nearest = dict(load_series(plan.with_drivers(outputs))), NEW, next(iter(outputs))
    while name in plan.planned:
        name += "'"
    if plan.aligned and series[nearest].kind == "datetime":
        raise InvalidInput("With align, a series on times needs a first point. Append one, or give ages as the input.")
    meaning, neighbours = Meaning(variable=family.variable, attributes=own), list(outputs)
    plan = replace(
        plan,
        planned=plan.planned | {name: PlannedOutput(0, family.scale, domain=plan.planned[nearest].domain)},
        meanings=plan.meanings | {name: meaning},
        neighbours={name: tuple(neighbours)},
    )
    series[name] = Series(name, np.empty((0, 1)), np.empty(0), None, series[nearest].kind, meaning)
    outputs[name], expert = OutputFit(name, outputs[nearest].whole), Alike.among(plan, name, neighbours)
    target = TargetFit(name, (expert,), inside=Weighting((0.0,)), ahead=Weighting((0.0,)))
    return Forecaster(
        Fits(plan, replace(target, warnings=tuple(expert.warnings(plan, name))), outputs, {}), series, changed
    )


def _family_of(plan: Plan, attributes: Attributes, variable: str | None) -> Family:
    """A very large table has several for one variable, of which that with the nearest member answers."""
    variables = list(dict.fromkeys(family.variable for family in plan.families))
    if not variables:
        raise InvalidInput(
            f"attributes: The fit has no {FEWEST_MEMBERS} series of one variable with attributes and readings. "
            "Name the table's attributes when you read it."
        )
    if variable not in variables and (variable is not None or len(variables) > 1):
        raise InvalidInput(f"variable: Give one of {list_names(filter(None, variables))}.")
    families = [family for family in plan.families if len(variables) == 1 or family.variable == variable]
    kinds = {name: type(value) for family in families for own in family.attributes for name, value in own.items()}
    for name, value in attributes.items():
        if name not in kinds:
            raise InvalidInput(f"attributes: No series has {name!r}. They have {list_names(kinds) or 'none'}.")
        if kinds[name] is float and isinstance(value, str):
            raise InvalidInput(f"attributes: {name!r} is {value!r}, but the others have numbers. Give a number.")
    kernel = families[0].kernel
    return min(
        families, key=lambda one: kernel.distances(kernel.table([attributes]), kernel.table(one.attributes)).min()
    )
