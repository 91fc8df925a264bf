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
from pairgp.model.answers.origins import OTHER_STEP_RATIO, Origin, seen_notices
from pairgp.model.answers.places import check_place
from pairgp.model.answers.predictions import Prediction, predict
from pairgp.model.answers.rows import Answer, TableRows
from pairgp.model.answers.sums.summing import SumLimits, Summing, table_origin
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
"""A function that answers for one target. It can be pickled, so that other processes can run it."""


def prediction(question: Predictions, forecaster: Forecaster) -> Prediction:
    """Answer a question about one target's values at some inputs."""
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
    """Return the function that answers a question about the whole table for one target.

    Args:
        question: The question.
        plan: The fit's plan.
        load_table: Loads outputs by name.
        future: A scenario for the drivers.
        targets: How many targets will be asked. Zero means all of them.
        check_rows: Is called with the answer's number of rows, where that is known beforehand.
        load_blanks: Loads the inputs of the table's rows that have no reading.
    """
    plan.require_targets()
    targets = targets or len(plan.targets)
    match question:
        case Forecasts():
            check_rows(question.horizon * targets)
            check_scenario(plan, future)
            origin = None
            if question.origin != "own":
                origin = Origin.of(load_table(_outputs_but_drivers(plan)), _origin_time(question), plan.options)
            return partial(_unless_withdrawn, partial(_forecasts, question, origin, future))
        case Filled():
            names = [name for name in plan.outputs if not plan.is_driver(name) or plan.is_target(name)]
            table = load_table(names)
            inputs = table_inputs(table, plan.options, load_blanks())
            if not share_inputs(table, inputs, targets):
                return partial(_filled, None, question.level)
            check_rows(len(inputs) * targets)
            return partial(_filled, inputs, question.level)
        case Crossings():
            newest = max(series.x.max(initial=-np.inf) for series in load_table(_outputs_but_drivers(plan)))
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
    limits: SumLimits,
) -> Summing:
    """Prepare the answer to a question that `sums`, for which this takes the place of `asker`."""
    plan.require_targets()
    check_scenario(plan, future)
    for name in (name for name in targets if not plan.is_target(name)):
        raise unknown_output(name, plan.targets)
    origin = None
    question = question.model_copy(update={"by": checked_levels(question.by)})
    if question.by or question.origin != "own":
        origin = table_origin(load_table(_outputs_but_drivers(plan)), _origin_time(question), plan)
    return Summing(question, plan, list(dict.fromkeys(targets)), origin, future, limits)


def validation(plan: Plan, target: TargetFit) -> Answer:
    """Return a target's validation rows. This is the only answer that reads no data."""
    rows = [replace(row, keys=plan.meaning_of(target.name).keys) for row in target.validation]
    return Answer.of(target.name, rows, target.warnings)


def forecasts_at(x: Matrix, level: float, future: Sequence[Series], forecaster: Forecaster) -> Answer:
    """Return one target's forecast rows at the inputs `x`, in the scenario `future`."""
    check_scenario(forecaster.fits.plan, future)
    return Answer.of(forecaster.stored.name, *forecast_rows(forecaster.given(future), x, level))


def whole(question: TableQuestion | None, answers: Iterable[Answer], failed: Iterable[str] = ()) -> Answer:
    """Join the targets' answers into one, with a warning for each `failed` target, which has none."""
    parts, warnings = [], []
    for answer in answers:
        parts.append(answer.rows)
        warnings += answer.warnings
    for name in failed:
        message = f"{name!r} could not be fitted, so it has no rows. The fit's warnings give the cause."
        warnings.append(OutputNotice("target_failed", message, name))
    rows = TableRows(parts)
    return Answer(soonest_first(rows) if isinstance(question, Crossings) else rows, warnings)


def check_scenario(plan: Plan, future: Sequence[Series]) -> None:
    """Raise unless each series in `future` is a driver of the fit, of the right type, with one value per input."""
    drivers = dict.fromkeys(name for names in plan.drivers_of.values() for name in names) if future else {}
    seen = set()
    for series in future:
        if series.name not in drivers and series.name in plan.planned:
            raise InvalidInput(
                f"future: {series.name!r} is no driver. Only an output with the role 'known' or 'past' has one."
            )
        if not drivers:
            raise InvalidInput("future: The fit has no driver. Give one the role 'known'.")
        if series.name not in drivers:
            cause = unknown_output(series.name, drivers)
            raise type(cause)(f"future: {cause}")
        if series.meaning.texts and not plan.is_category(series.name):
            raise InvalidInput(
                f"future: {series.name!r} holds numbers, but {series.meaning.texts[0]!r} is text. Give a number."
            )
        if series.name in seen or len(distinct(series.x)[0]) < len(series):
            raise InvalidInput(f"future: {series.name!r} is given twice at one input. Give one value for each.")
        seen.add(series.name)


def _outputs_but_drivers(plan: Plan) -> Sequence[str]:
    """Return the outputs that set the table's steps and its end. Drivers do not, as they run ahead."""
    return [name for name in plan.outputs if not plan.is_driver(name)] or plan.targets


def _origin_time(question: Forecasts) -> float | None:
    return None if question.origin in ("own", "table") else float(question.origin)


def _inputs(question: Place, forecaster: Forecaster) -> Any:
    check_place(question.x, question.horizon, question.step)
    return forecaster.ahead(question.horizon or 0, question.step) if question.x is None else question.x


def _unless_withdrawn(ask: Asker, forecaster: Forecaster) -> Answer:
    notices = withdrawal(forecaster)
    return Answer.of(forecaster.stored.name, [], notices) if notices else ask(forecaster)


def _forecasts(question: Forecasts, origin: Origin | None, future: Sequence[Series], forecaster: Forecaster) -> Answer:
    ahead = forecaster.ahead if origin is None else partial(origin.steps, forecaster)
    x = ahead(question.horizon, question.step)
    notices = [*seen_notices(forecaster, origin), *_skipped_step_notices(forecaster, question.step)]
    rows, warnings = forecast_rows(forecaster.given(future), x, question.level, question.quantiles, notices)
    return Answer.of(forecaster.stored.name, rows, warnings)


def _skipped_step_notices(forecaster: Forecaster, step: float | str | None) -> list[Notice]:
    """Warn if a step skips readings, since a step of a week is easily mistaken for a weekly total."""
    inputs = np.unique(forecaster.stored.x)
    if not isinstance(step, str) or len(inputs) < 2 or seconds_in(step) < OTHER_STEP_RATIO * usual_step(inputs):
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
