"""Where the search for a structure begins: at what like series have shown, or at the series' own last fit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from pairgp.model.experts.structured.parts.level import STRAIGHT
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.experts.structured.structure import Structure, level_of


@dataclass(frozen=True)
class Start:
    """It only saves time: each part is still tested on the series itself. There may be no structure `like` it."""

    like: Sequence[Structure] = ()

    @property
    def hyperparameters(self) -> dict[str, float]:
        """The median of each. The search is with a level that wanders, so a straight one's do not count."""
        logs = defaultdict(list)
        for one in self.like:
            for name, value in one.hyperparameters.items():
                if name not in STRAIGHT or not level_of(one.parts).straight:
                    logs[name].append(value)
        return {name: median(own) for name, own in logs.items()}

    @property
    def sharp(self) -> set[tuple[float, str | float]]:
        """The lengths and labels of the seasons that most have with all their harmonics."""
        seasons = (part for one in self.like for part in one.parts if isinstance(part, Season))
        counts = Counter((one.length, one.label) for one in seasons if one != one.blunt())
        return {season for season, count in counts.items() if 2 * count > len(self.like)}

    def expects(self, part: float | str) -> bool:
        """A season by its length, or another part by its kind. Only what all do without is not expected."""
        kept = ({*(own.length for own in one.seasons), *(own.kind for own in one.parts)} for one in self.like)
        return not self.like or any(part in own for own in kept)
