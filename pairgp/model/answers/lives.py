"""The remaining life of a table's units."""

from collections.abc import Sequence
from math import inf, isfinite
from numbers import Real

import numpy as np

from pairgp.errors import InvalidInput, list_names
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.rows import Answer
from pairgp.model.axis.durations import seconds_in
from pairgp.model.fitting.units import NO_FAILURE
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import RemainingLife
from pairgp.model.interface.results import LifeRow
from pairgp.model.lives.life import Life
from pairgp.model.lives.units import Unit, units_of
from pairgp.model.planning.plan import Plan
from pairgp.notices import OutputNotice

FEW_FAILURES = 10  # With fewer failed units, every answer has a warning.
_MESSAGES = {
    "few_failures": "Only {failures} unit(s) have failed, so lives are uncertain. Add more, and refit.",
    "sensor_missing": "These units lack a sensor that the others have, which is taken to be as usual: {names}.",
    "life_unbounded": "These units may outlast all that the table has shown, so a quantile is null: {names}.",
    "beyond_experience": "`within` reaches past the ages that the table has shown, so its chance is a guess: {names}.",
}


def life_of(plan: Plan) -> Life:
    """Return the fit's model of remaining life, or raise if it has none."""
    if not plan.lives:
        raise InvalidInput("The fit has no event. Name the column of failures with `event`, and the unit's with `key`.")
    if not plan.lives.life:
        raise InvalidInput(NO_FAILURE)
    return plan.lives.life


def running_units(plan: Plan, series: Sequence[Series]) -> list[Unit]:
    """Return the units that have not failed."""
    return [unit for unit in units_of(series, plan.lives.key_names if plan.lives else ()) if unit.failure is None]


def remaining_life(question: RemainingLife, plan: Plan, series: Sequence[Series]) -> Answer:
    """Return a row for each running unit among all the table's `series`, even one that came after the fit."""
    life = life_of(plan)
    tail = tail_of(question.level)
    units = running_units(plan, series)
    within = (
        None if question.within is None else length_within(question.within, max(series, key=len).kind == "datetime")
    )
    if not units:
        return Answer([], [])
    outlook = life.outlook(units)
    quantiles = np.transpose([outlook.quantile(chance) for chance in (0.5, tail, 1 - tail)])
    chances = outlook.chance_within(within or life.usual * life.reader.step)
    sensors = {gauge.name for gauge in life.reader.sensors}
    flags = {
        "few_failures": np.full(len(units), life.failures < FEW_FAILURES),
        "sensor_missing": np.array([not sensors <= unit.sensors.keys() for unit in units]),
        "life_unbounded": np.isinf(quantiles[:, -1]),
        "beyond_experience": (within or 0) > outlook.reach,
    }
    rows = []
    for row in np.lexsort((-chances, quantiles[:, 0])).tolist():
        median, lower, upper = (None if value == inf else value for value in quantiles[row].tolist())
        chance = float(chances[row]) if within else None
        codes = [code for code, flagged in flags.items() if flagged[row]]
        rows.append(LifeRow(units[row].keys, units[row].age, median, lower, upper, chance, codes))
    named = {
        code: list_names(units[row].name for row in np.flatnonzero(flagged))
        for code, flagged in flags.items()
        if flagged.any()
    }
    messages = {code: _MESSAGES[code].format(names=names, failures=life.failures) for code, names in named.items()}
    return Answer(rows, [OutputNotice(*entry) for entry in messages.items()])


def life_accuracy(plan: Plan) -> Answer:
    """Return the backtest of remaining life that the fit made."""
    if not (rows := life_of(plan).accuracy):
        raise InvalidInput("Only one unit has failed, so none can be held out. Add another, and refit.")
    return Answer(rows, [])


def length_within(within: object, is_time: bool) -> float:
    """Return the option `within` as a length in the input's units, which for times are seconds."""
    try:
        length = seconds_in(within) if isinstance(within, str) and is_time else within
    except ValueError:
        length = None
    if not isinstance(length, Real) or not isfinite(length) or float(length) <= 0:
        wanted = "a duration such as P30D, or seconds" if is_time else "a number above zero, in the input's units"
        raise InvalidInput(f"within is {within!r}. Give {wanted}.")
    return float(length)
