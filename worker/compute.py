"""The work of one task: load what it needs, let go of the database, and call the model."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from sqlalchemy import Connection

from pairgp.errors import PairgpError
from pairgp.model.notices import Notice
from pairgp.model.options import ModelOptions
from pairgp.model.pair import fit_pair
from pairgp.model.plan import Plan
from pairgp.model.planning import make_plan
from pairgp.model.series import Series
from pairgp.model.single import fit_output
from pairgp.model.target import TargetFit, fit_target
from pairgp.store.database import Database
from pairgp.store.fits import read_request
from pairgp.store.ledger import Claim, Item, Stage, check_held
from pairgp.store.observations import load_series
from pairgp.store.results import Result, load_output_fits, load_pair_fits, load_plan

log = logging.getLogger(__name__)

Job = Callable[..., Plan | Result]
"""Computes one item, given its outputs' names."""


@dataclass
class Outcome:
    plan: Plan | None = None
    results: list[Result] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def load_job(database: Database, claim: Claim) -> Job:
    with database.read() as connection:
        check_held(connection, claim)
        return _JOBS[claim.stage](connection, claim)


def compute(claim: Claim, job: Job) -> Outcome:
    outcome = Outcome()
    for item in claim.items:
        try:
            result = job(*item)
        except Exception as error:  # The model is deterministic, so another attempt would fail the same way.
            outcome.warnings.append(failure(claim.stage, item, cause_of(error)))
            continue
        if isinstance(result, Plan):
            outcome.plan = result
        else:
            outcome.results.append(result)
        if isinstance(result, TargetFit):
            outcome.warnings.extend(result.warnings)
    return outcome


def failure(stage: Stage, item: Item, cause: str) -> Notice:
    """The warning that an item leaves when it is given up."""
    if stage is Stage.PLAN:
        return Notice("plan_failed", cause)
    kind = stage.removesuffix("s")
    return Notice(f"{kind}_failed", f"The {kind} {' and '.join(map(repr, item))} could not be fitted: {cause}")


def cause_of(error: Exception) -> str:
    if isinstance(error, PairgpError):
        return str(error)
    log.error("The model raised an unexpected error", exc_info=error)
    return f"{type(error).__name__}: {str(error)[:300]}"


def _plan_job(connection: Connection, claim: Claim) -> Job:
    request = read_request(connection, claim.fit_id)
    series = list(_series(connection, claim, request["outputs"]).values())
    options = ModelOptions.model_validate_json(request["options"])
    return lambda: make_plan(series, request["targets"], request["sources"], options)


def _output_job(connection: Connection, claim: Claim) -> Job:
    plan = load_plan(connection, claim.fit_id)
    series = _series(connection, claim, _named(claim))
    return lambda name: fit_output(plan, series[name])


def _pair_job(connection: Connection, claim: Claim) -> Job:
    plan = load_plan(connection, claim.fit_id)
    series = _series(connection, claim, _named(claim))
    output_fits = load_output_fits(connection, claim.fit_id, series)
    return lambda first, second: fit_pair(plan, series, output_fits, first, second)


def _target_job(connection: Connection, claim: Claim) -> Job:
    plan = load_plan(connection, claim.fit_id)
    targets = _named(claim)
    series = _series(connection, claim, list(dict.fromkeys([*targets, *plan.sources])))
    output_fits = load_output_fits(connection, claim.fit_id, series)
    pairs = {name: load_pair_fits(connection, claim.fit_id, name, plan.sources) for name in targets}
    return lambda name: fit_target(plan, series, output_fits, pairs[name], name)


def _named(claim: Claim) -> list[str]:
    return list(dict.fromkeys(name for item in claim.items for name in item))


def _series(connection: Connection, claim: Claim, names: list[str]) -> dict[str, Series]:
    return load_series(connection, claim.dataset_id, claim.dataset_version, names)


_JOBS = {Stage.PLAN: _plan_job, Stage.OUTPUTS: _output_job, Stage.PAIRS: _pair_job, Stage.TARGETS: _target_job}
