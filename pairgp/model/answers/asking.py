"""Answers the questions, for the service and the library alike."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pairgp.errors import InvalidInput, unknown_output
from pairgp.model.answers.anomalies import find_anomalies
from pairgp.model.answers.cautions import cautions, withdrawal
from pairgp.model.answers.crossings import first_crossing
from pairgp.model.answers.episodes import find_episodes
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.answers.origins import OTHER_STEP, Origin, seen_notices
from pairgp.model.answers.places import check_place
from pairgp.model.answers.predictions import Prediction, predict
from pairgp.model.answers.rows import Answer, TableRows
from pairgp.model.answers.sums.summing import Limits, Summing, table_origin
from pairgp.model.answers.tables import (
    crossing_row,
    filled_rows,
    forecast_rows,
    share_inputs,
    soonest_first,
    table_inputs,
)
from pairgp.model.answers.totals import total_of
from pairgp.model.axis.cadence import usual_step
from pairgp.model.axis.durations import seconds_in
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.inputs.series import Series, distinct
from pairgp.model.interface.questions import (
    Anomalies,
    Crossings,
    Episodes,
    Filled,
    FirstCrossing,
    Forecasts,
    Place,
    Predictions,
    TableQuestion,
    Totals,
    checked_levels,
)
from pairgp.model.interface.results import Crossing, Total
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.arrays import Matrix
from pairgp.notices import Notice, OutputNotice

Asker = Callable[[Forecaster], Answer]
"""It can be pickled, and so be put to the targets in other processes."""


def prediction(question: Predictions, forecaster: Forecaster) -> Prediction:
    quantiles = () if question.quantiles is None else question.quantiles
    return predict(
        forecaster,
        _inputs(question, forecaster),
        question.level,
        explain=question.explain,
        components=question.components,
        quantiles=quantiles,
        samples=question.samples,
        seed=question.seed,
        measurements=question.measurements,
    )


def total(question: Totals, forecaster: Forecaster) -> Total:
    return total_of(forecaster, _inputs(question, forecaster), question.level, question.seed)


def crossing(question: FirstCrossing, forecaster: Forecaster) -> Crossing:
    ends: Any = [question.start, question.end]
    return first_crossing(forecaster, question.threshold, question.direction, ends, question.level, question.seed)


def anomalies(
    question: Anomalies, forecaster: Forecaster, check_count: Callable[[int], None] = lambda _: None
) -> Answer:
    rows = find_anomalies(forecaster, question.level, check_count)
    return Answer.of(forecaster.stored.name, rows, cautions(forecaster, forecaster.stored.x[:0]))


def asker(
    question: TableQuestion,
    plan: Plan,
    load_table: Callable[[Sequence[str]], Sequence[Series]],
    future: Sequence[Series] = (),
    targets: int = 0,
    check_rows: Callable[[int], None] = lambda _: None,
    load_blanks: Callable[[], Matrix | None] = lambda: None,
) -> Asker:
    """`load_table` gives outputs by name. So many `targets` are to be asked, or else all.

    `check_rows` hears how many rows that will make, where that can be told beforehand. `load_blanks` gives the
    inputs of the rows that have no reading.
    """
    plan.require_targets()
    targets = targets or len(plan.targets)
    match question:
        case Forecasts():
            check_rows(question.horizon * targets)
            check_scenario(plan, future)
            origin = None
            if question.origin != "own":
                origin = Origin.of(load_table(_with_own_steps(plan)), _time_of(question), plan.options)
            return partial(_unless_withdrawn, partial(_forecasts, question, origin, future))
        case Filled():
            names = [name for name in plan.outputs if not plan.is_driver(name) or plan.is_target(name)]
            inputs = table_inputs(table := load_table(names), plan.options, load_blanks())
            if not share_inputs(table, inputs, targets):
                return partial(_filled, None, question.level)
            check_rows(len(inputs) * targets)
            return partial(_filled, inputs, question.level)
        case Crossings():
            newest = max(one.x.max(initial=-np.inf) for one in load_table(_with_own_steps(plan)))
            return partial(_unless_withdrawn, partial(_crossing, question, float(newest)))
        case Episodes():
            return partial(_unless_withdrawn, _episodes)
    raise TypeError(question)


def summing(
    question: Forecasts,
    plan: Plan,
    load_table: Callable[[Sequence[str]], Sequence[Series]],
    future: Sequence[Series],
    targets: Sequence[str],
    limits: Limits,
) -> Summing:
    """In place of an `asker`, for a question that `sums`."""
    plan.require_targets()
    check_scenario(plan, future)
    for name in (name for name in targets if not plan.is_target(name)):
        raise unknown_output(name, plan.targets)
    origin, question = None, question.model_copy(update={"by": checked_levels(question.by)})
    if question.by or question.origin != "own":
        origin = table_origin(load_table(_with_own_steps(plan)), _time_of(question), plan)
    return Summing(question, plan, list(dict.fromkeys(targets)), origin, future, limits)


def validation(plan: Plan, target: TargetFit) -> Answer:
    """It alone reads no data."""
    rows = [replace(row, keys=plan.meaning_of(target.name).keys) for row in target.validation]
    return Answer.of(target.name, rows, target.warnings)


def forecasts_at(x: Matrix, level: float, future: Sequence[Series], forecaster: Forecaster) -> Answer:
    check_scenario(forecaster.fits.plan, future)
    return Answer.of(forecaster.stored.name, *forecast_rows(forecaster.given(future), x, level))


def whole(question: TableQuestion | None, answers: Iterable[Answer], failed: Iterable[str] = ()) -> Answer:
    """The targets' answers as one. `failed` are those that have none."""
    parts, warnings = [], []
    for one in answers:
        parts.append(one.rows)
        warnings += one.warnings
    for name in failed:
        message = f"{name!r} could not be fitted, so it has no rows. The fit's warnings give the cause."
        warnings.append(OutputNotice("target_failed", message, name))
    rows = TableRows(parts)
    return Answer(soonest_first(rows) if isinstance(question, Crossings) else rows, warnings)


def check_scenario(plan: Plan, future: Sequence[Series]) -> None:
    drivers = dict.fromkeys(name for own in plan.drivers_of.values() for name in own) if future else {}
    seen = set()
    for one in future:
        if one.name not in drivers and one.name in plan.planned:
            raise InvalidInput(
                f"future: {one.name!r} is no driver. Only an output with the role 'known' or 'past' has one."
            )
        if one.name not in drivers:
            cause = (
                unknown_output(one.name, drivers) if drivers else "The fit has no driver. Give one the role 'known'."
            )
            raise (type(cause) if drivers else InvalidInput)(f"future: {cause}")  # type: ignore[misc]
        if one.meaning.texts and not plan.is_category(one.name):
            raise InvalidInput(
                f"future: {one.name!r} holds numbers, but {one.meaning.texts[0]!r} is text. Give a number."
            )
        if one.name in seen or len(distinct(one.x)[0]) < len(one):
            raise InvalidInput(f"future: {one.name!r} is given twice at one input. Give one value for each.")
        seen.add(one.name)


def _with_own_steps(plan: Plan) -> Sequence[str]:
    """Drivers do not count, as they run ahead."""
    return [name for name in plan.outputs if not plan.is_driver(name)] or plan.targets


def _time_of(question: Forecasts) -> float | None:
    return None if question.origin in ("own", "table") else float(question.origin)


def _inputs(question: Place, forecaster: Forecaster) -> Any:
    check_place(question.x, question.horizon, question.step)
    return forecaster.ahead(question.horizon or 0, question.step) if question.x is None else question.x


def _unless_withdrawn(ask: Asker, forecaster: Forecaster) -> Answer:
    return Answer.of(forecaster.stored.name, [], gone) if (gone := withdrawal(forecaster)) else ask(forecaster)


def _forecasts(question: Forecasts, origin: Origin | None, future: Sequence[Series], forecaster: Forecaster) -> Answer:
    ahead = forecaster.ahead if origin is None else partial(origin.steps, forecaster)
    x, own = ahead(question.horizon, question.step), forecaster.stored
    notices = [*seen_notices(forecaster, origin), *_skipping(forecaster, question.step)]
    return Answer.of(own.name, *forecast_rows(forecaster.given(future), x, question.level, question.quantiles, notices))


def _skipping(forecaster: Forecaster, step: float | str | None) -> list[Notice]:
    """A step of a week looks like a weekly total."""
    own = np.unique(forecaster.stored.x)
    if not isinstance(step, str) or len(own) < 2 or seconds_in(step) < OTHER_STEP * usual_step(own):
        return []
    message = f"With the step {step}, each row is one reading, and those between are skipped. For sums, use `every`."
    return [Notice("steps_skipped", message)]


def _filled(inputs: Matrix | None, level: float, forecaster: Forecaster) -> Answer:
    return Answer.of(forecaster.stored.name, *filled_rows(forecaster, inputs, level))


def _crossing(question: Crossings, newest: float, forecaster: Forecaster) -> Answer:
    row, warnings = crossing_row(forecaster, question, newest)
    return Answer.of(forecaster.stored.name, [row], warnings)


def _episodes(forecaster: Forecaster) -> Answer:
    rows, unchecked = find_episodes(forecaster)
    return Answer.of(forecaster.stored.name, rows, [*cautions(forecaster, forecaster.stored.x[:0]), *unchecked])
