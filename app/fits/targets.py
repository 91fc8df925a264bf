"""Finds a target's results in a finished fit, or says why it has none."""

from sqlalchemy import Connection

from pairgp.errors import UnknownOutput, list_names, unknown_output
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.teams import TargetFit
from pairgp.store.datasets import read_dataset
from pairgp.store.fits import FinishedFit
from pairgp.store.results import load_target_fit


def require_target(connection: Connection, fit: FinishedFit, plan: Plan, target: str) -> TargetFit:
    if target in plan.targets:
        if target_fit := load_target_fit(connection, fit.id, target):
            return target_fit
        raise UnknownOutput(f"The target {target!r} could not be fitted. The fit's warnings give the cause.")
    if target not in read_dataset(connection, fit.dataset_id).counts:
        raise unknown_output(target, plan.targets)
    raise UnknownOutput(f"{target!r} is not a target of this fit. Choose from {list_names(plan.targets)}, or refit.")
