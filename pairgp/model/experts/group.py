"""What an expert is given to learn from: many like series at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan


@dataclass(frozen=True, eq=False)
class Group:
    """Series with like steps, as `Expert.learn` gets them."""

    plan: Plan
    series: Mapping[str, Series]
    """The cleaned values of each series, by name."""
    stored: Mapping[str, Series]
    """The readings as they are stored. Only the series' drivers may be read from here."""
    is_held_out: bool
    """Whether the series lack their ends, so that what is learned serves only to be scored on those."""
    targets: Sequence[str]
    """The names of the series that are known to be forecast ahead."""
    foresee: Callable[[str], Sequence[Mapping[str, Series]]]
    """A function that lists a target's coming forecasts, earliest first, each as the series that it will see.

    These are the target and its drivers. An expert that is quicker in batches may work its answers out now. One
    forecast must not inform another.
    """
