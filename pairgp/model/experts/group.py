"""What an expert is given to learn from: many like series at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan


@dataclass(frozen=True, eq=False)
class Group:
    plan: Plan
    series: Mapping[str, Series]
    """Their cleaned values."""
    stored: Mapping[str, Series]
    """Has their drivers, and must not be read for anything else."""
    is_held_out: bool
    """The series lack their ends, and what is learned serves only to be scored on those."""
    targets: Sequence[str]
    """Those that are known to be forecast ahead."""
    foresee: Callable[[str], Sequence[Mapping[str, Series]]]
    """What each such forecast of a target will be conditioned on, earliest first: the target and its drivers.

    An expert that is quicker in batches may work its answers out now. One must not inform another.
    """
