"""Reads a fit's records, of any format that was ever released."""

import orjson

from pairgp.model.experts.problem import OutputFit
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.legacy.records import OldOutputFit, OldPlan
from pairgp.model.legacy.target import OldTargetFit
from pairgp.model.planning.plan import Plan
from pairgp.model.plumbing.records import FORMAT, load, uncollected

FIRST_STACKED = 3  # The first format whose targets are weighted candidates, and whose plans name their format.
_ENDING = f',"format":{FORMAT}}}'


def read_plan(text: str | bytes) -> Plan:
    """Return a stored plan, as the class of the format that it names."""
    is_current = text[-len(_ENDING) :] == _ENDING  # So a large plan is parsed only once.
    with uncollected():
        return load(Plan if is_current or orjson.loads(text).get("format", 0) >= FIRST_STACKED else OldPlan, text)


def read_output_fit(text: str | bytes, version: int) -> OutputFit:
    return load(OutputFit if version >= FIRST_STACKED else OldOutputFit, text)


def read_target_fit(text: str | bytes, version: int) -> TargetFit:
    return load(TargetFit if version >= FIRST_STACKED else OldTargetFit, text)
