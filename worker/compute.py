"""Computes one task: reads what its items need, releases the database, and then runs them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from pairgp.errors import PairgpError
from pairgp.model.plumbing.checkpoints import Stopped
from pairgp.model.plumbing.postponing import together
from pairgp.model.plumbing.records import uncollected
from pairgp.model.stages.job import Item, Work
from pairgp.model.stages.table import STAGES, SUMMARY, Stage
from pairgp.notices import Notice
from pairgp.store.database import Database
from pairgp.store.jobs import StoredJob
from pairgp.store.ledger import Claim
from worker.checks import CHECKS

log = logging.getLogger(__name__)

BY_NAME = {stage.name: stage for stage in (*STAGES, SUMMARY, CHECKS)}


@dataclass
class Done:
    """The results of a task's items: records to store, warnings, and a notice for each item that failed."""

    records: list[Any] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    failures: list[Notice] = field(default_factory=list)


def compute(database: Database, claim: Claim) -> Done:
    stage = BY_NAME[claim.stage]
    job = StoredJob(database, claim)
    done = Done()
    with job.reading(), uncollected():
        work = stage.work(job, claim.items)
    run_each = together if stage is CHECKS else map
    for results in run_each(partial(_attempt, stage, work, done), claim.items):
        for result in results:
            (done.warnings if isinstance(result, Notice) else done.records).append(result)
    return done


def failure(stage: Stage, item: Item, cause: str) -> Notice:
    """Return the warning that an item leaves when it is given up."""
    names = " and ".join(map(repr, item)) or "The table"
    return Notice(stage.failure_code, stage.failure.format(stage=stage.name, names=names, cause=cause))


def cause_of(error: Exception) -> str:
    """Return an error's text for a warning. An unexpected error is logged too."""
    if isinstance(error, PairgpError):
        return str(error)
    log.error("The model raised an unexpected error", exc_info=error)
    return f"{type(error).__name__}: {str(error)[:300]}"


def _attempt(stage: Stage, work: Work, done: Done, item: Item) -> Sequence[Any]:
    try:
        return work(*item)
    except (SQLAlchemyError, Stopped):
        raise
    except Exception as error:  # The model is deterministic, so another attempt would fail the same way.
        done.failures.append(failure(stage, item, cause_of(error)))
        return ()
