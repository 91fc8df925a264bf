"""Forecasts a series that does not exist yet, from its attributes alone. Nothing is fitted."""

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

NEW_UNIT_NAME = "(new)"


def new_unit(
    plan: Plan,
    attributes: object,
    variable: str | None,
    load_outputs: Callable[[Sequence[str]], Mapping[str, OutputFit]],
    load_series: Callable[[Sequence[str]], Mapping[str, Series]],
    changed: bool = False,
) -> Forecaster:
    """Return a forecaster of an empty series with these attributes, which learns from its nearest neighbours.

    Its drivers are at their usual values. `changed` says that the series differ from those that were fitted.
    """
    checked = checked_attributes(attributes, "attributes")
    family = _family_of(plan, checked, variable)
    outputs = dict(load_outputs(family.neighbours(checked)))
    series = dict(load_series(plan.with_drivers(outputs)))
    name = NEW_UNIT_NAME
    nearest = next(iter(outputs))
    while name in plan.planned:
        name += "'"
    if plan.aligned and series[nearest].kind == "datetime":
        raise InvalidInput("With align, a series on times needs a first point. Append one, or give ages as the input.")
    meaning = Meaning(variable=family.variable, attributes=checked)
    neighbours = list(outputs)
    plan = replace(
        plan,
        planned=plan.planned | {name: PlannedOutput(0, family.scale, domain=plan.planned[nearest].domain)},
        meanings=plan.meanings | {name: meaning},
        neighbours={name: tuple(neighbours)},
    )
    series[name] = Series(name, np.empty((0, 1)), np.empty(0), None, series[nearest].kind, meaning)
    outputs[name] = OutputFit(name, outputs[nearest].whole)
    expert = Alike.among(plan, name, neighbours)
    target = TargetFit(name, (expert,), inside=Weighting((0.0,)), ahead=Weighting((0.0,)))
    return Forecaster(
        Fits(plan, replace(target, warnings=tuple(expert.warnings(plan, name))), outputs, {}), series, changed
    )


def _family_of(plan: Plan, attributes: Attributes, variable: str | None) -> Family:
    """Return the variable's family. A very large table has several, and the one with the nearest member is taken."""
    variables = list(dict.fromkeys(family.variable for family in plan.families))
    if not variables:
        raise InvalidInput(
            f"attributes: The fit has no {FEWEST_MEMBERS} series of one variable with attributes and readings. "
            "Name the table's attributes when you read it."
        )
    if variable not in variables and (variable is not None or len(variables) > 1):
        raise InvalidInput(f"variable: Give one of {list_names(filter(None, variables))}.")
    families = [family for family in plan.families if len(variables) == 1 or family.variable == variable]
    kinds = {name: type(value) for family in families for member in family.attributes for name, value in member.items()}
    for name, value in attributes.items():
        if name not in kinds:
            raise InvalidInput(f"attributes: No series has {name!r}. They have {list_names(kinds) or 'none'}.")
        if kinds[name] is float and isinstance(value, str):
            raise InvalidInput(f"attributes: {name!r} is {value!r}, but the others have numbers. Give a number.")
    kernel = families[0].kernel
    return min(
        families, key=lambda family: kernel.distances(kernel.table([attributes]), kernel.table(family.attributes)).min()
    )
