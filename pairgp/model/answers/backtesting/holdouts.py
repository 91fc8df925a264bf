"""What a backtest is asked to do: which readings to hide, and what to score."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from pairgp.errors import InvalidInput, list_names, unknown_output
from pairgp.model.answers.chances import tail_of
from pairgp.model.answers.sums.levels import nodes_of
from pairgp.model.axis.periods import Periods
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.drivers import default_targets
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Combine
from pairgp.model.process.points import FEWEST_TO_FIT

HoldoutKind = Literal["tail", "gap", "scatter", "ahead"]


@dataclass(frozen=True)
class Holdout:
    """Which readings a backtest hides.

    Each of the `windows` hides its own `fraction` of the target's distinct inputs, and sources stay whole. A window
    "ahead" may hide `horizon` inputs instead, and hides the future of every source but the `known` ones.
    """

    kind: HoldoutKind
    fraction: float = 0.2
    windows: int = 1
    horizon: int | None = None
    known: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        kind: HoldoutKind,
        fraction: float | None,
        windows: int,
        horizon: int | None = None,
        known: Sequence[str] = (),
    ) -> "Holdout":
        """Check the user's options. By default a window hides a fifth, and all of them together half at most."""
        if kind not in get_args(HoldoutKind) or windows < 1 or not (fraction is None or 0 < fraction < 1):
            raise InvalidInput(
                f"Give a holdout of {list_names(get_args(HoldoutKind))}, one window or more, and a fraction below 1."
            )
        if kind != "ahead" and (horizon is not None or known):
            raise InvalidInput('`horizon` and `known` go with the holdout "ahead". Set that, or leave them out.')
        if horizon is not None and (horizon < 1 or fraction is not None):
            raise InvalidInput("Give a `horizon` of one step or more, or a `fraction`, but not both.")
        return cls(kind, fraction or min(0.2, 0.5 / windows), windows, horizon, tuple(known))

    @property
    def at_the_end(self) -> bool:
        return self.kind in ("tail", "ahead")

    def check(self, inputs: int) -> int:
        """Return how many of so many distinct `inputs` each window hides. Raise if too few would be left."""
        size = self.horizon or max(1, round(self.fraction * inputs))
        left = inputs - size * (self.windows if self.at_the_end else 1)
        if left < FEWEST_TO_FIT or size * self.windows > inputs - 2 * (self.kind == "gap"):
            raise InvalidInput(
                f"The target has {inputs} distinct input(s): too few to hide {self.windows} window(s) of {size} and "
                f"keep {FEWEST_TO_FIT} to fit. "
                f"Lower `{'horizon' if self.horizon else 'fraction'}` or `windows`, or add points."
            )
        return size

    def check_known(self, target: str, outputs: Collection[str]) -> None:
        for name in self.known:
            if name == target:
                raise InvalidInput(f"known: The target {target!r} is what is hidden. List sources only.")
            if name not in outputs:
                raise unknown_output(name, outputs)

    def split(self, target: Series, window: int, seed: int) -> tuple[Series, Series]:
        """Return the kept and hidden readings. Repeats of an input stay together, and nothing after a tail is kept."""
        target = target.in_order()
        distinct, place = np.unique(target.x, axis=0, return_inverse=True)
        count = len(distinct)
        place = place.ravel()
        size = self.check(count)
        if self.kind == "scatter":
            place = np.random.default_rng(seed).permutation(count)[place]
            first = window * size
        elif self.kind == "gap":
            first = 1 + window * size + (count - 2 - self.windows * size) * (window + 1) // (self.windows + 1)
        else:
            first = count - (self.windows - window) * size
        hidden = (first <= place) & (place < first + size)
        kept = place < first if self.at_the_end else ~hidden
        return target.take(np.flatnonzero(kept)), target.take(np.flatnonzero(hidden))


@dataclass(frozen=True)
class BacktestSpec:
    """The settings of a backtest of a whole table, or of one `target`, which is fitted with its sources and without.

    A series may have at most `most_summed` readings in a window, if they are to be added up.
    """

    holdout: Holdout
    level: float = 0.95
    by: list[list[str]] = field(default_factory=list)
    every: float | str | None = None
    most_summed: int | None = None
    target: str | None = None
    combine: Combine = "sum"

    @property
    def fits_per_window(self) -> int:
        return 1 if self.target is None else 2

    @property
    def runs(self) -> int:
        """The number of fits that it makes."""
        return self.holdout.windows * self.fits_per_window

    @property
    def sums(self) -> bool:
        return bool(self.by) or self.every is not None

    def targets_among(
        self, meanings: Mapping[str, Meaning], named: Sequence[str] | None, options: ModelOptions
    ) -> list[str]:
        """Return the `named` targets, or else every output that is not a driver and whose future is not known."""
        known = self.holdout.known
        if named is None and any(meaning.role == "event" for meaning in meanings.values()):
            raise InvalidInput("A fit with an event backtests itself: ask it for `life-accuracy`. Or name `targets`.")
        for name in (name for name in (*known, *(named or ())) if name not in meanings):
            raise unknown_output(name, meanings)
        for name in set(known).intersection(named or ()):
            self.holdout.check_known(name, meanings)
        found = [name for name in dict.fromkeys(default_targets(meanings, named, options)) if name not in known]
        if not found:
            raise InvalidInput("There is no series to test. Name one in `targets`, or fewer in `known`.")
        return found

    def check(self, targets: Mapping[str, Meaning], options: ModelOptions, kind: InputKind, dimensions: int) -> None:
        """Check the settings of a whole table's backtest, as far as that needs no readings."""
        tail_of(self.level)
        if self.combine not in ("sum", "mean"):
            raise InvalidInput(f"combine is {self.combine!r}. Give 'sum' or 'mean'.")
        if self.holdout.kind != "ahead":
            raise InvalidInput('A whole table is tested "ahead". Leave `holdout` out, or name one `target`.')
        if dimensions > 1:
            raise InvalidInput(
                'A whole table\'s backtest needs one input, such as time. Name a `target`, with "scatter".'
            )
        if self.every is not None:
            Periods.of("every", self.every, kind, "UTC")
        if self.by:
            nodes_of(targets, self.by)
        unsummable = [name for name in targets if options.scale_of(name).kind in ("angle", "counter")]
        if self.sums and unsummable:
            raise InvalidInput(
                f"Angles and counters have no sum: {list_names(unsummable)}. Leave them out of `targets`."
            )
