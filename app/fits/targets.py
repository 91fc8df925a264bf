"""Finds a target's results in a finished fit, or says why it has none."""

from collections.abc import Sequence

from sqlalchemy import Connection

from pairgp.errors import UnknownOutput, list_names, unknown_output
from pairgp.model.answers.asking import validation
from pairgp.model.answers.rows import Answer
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.planning.plan import Plan
from pairgp.store.datasets import read_dataset
from pairgp.store.fits import FinishedFit, read_finished_fit
from pairgp.store.results import fitted_targets, load_plan, load_target_fit


def read_validation(connection: Connection, fit_id: str, targets: Sequence[str] | None) -> list[Answer]:
    """Return the validation rows of each target, by default of all that were fitted."""
    fit = read_finished_fit(connection, fit_id)
    plan = load_plan(connection, fit_id)
    names = dict.fromkeys(targets or fitted_targets(connection, fit_id))
    return [validation(plan, require_target(connection, fit, plan, name)) for name in names]


def require_target(connection: Connection, fit: FinishedFit, plan: Plan, target: str) -> TargetFit:
    """Return a target's fit, or raise an error that says why there is none."""
    plan.require_targets()
    if plan.is_target(target):
        if target_fit := load_target_fit(connection, fit.id, target):
            return target_fit
        raise UnknownOutput(f"The target {target!r} could not be fitted. The fit's warnings give the cause.")
    if target not in read_dataset(connection, fit.dataset_id).counts:
        raise unknown_output(target, plan.targets)
    raise UnknownOutput(f"{target!r} is not a target of this fit. Choose from {list_names(plan.targets)}, or refit.")
