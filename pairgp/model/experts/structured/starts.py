"""Where the search for a structure begins: at what like series have shown, or at the series' own last fit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from pairgp.model.experts.structured.parts.level import STRAIGHT_PRIORS
from pairgp.model.experts.structured.parts.seasons import Season
from pairgp.model.experts.structured.structure import Structure, level_of


@dataclass(frozen=True)
class Start:
    """The start of a search, from the structures `like` the one sought. There may be none.

    It only saves time: each part is still tested on the series itself.
    """

    like: Sequence[Structure] = ()

    @property
    def hyperparameters(self) -> dict[str, float]:
        """The median of each hyperparameter.

        The search has a level that wanders, so a straight level's do not count.
        """
        logs = defaultdict(list)
        for structure in self.like:
            for name, value in structure.hyperparameters.items():
                if name not in STRAIGHT_PRIORS or not level_of(structure.parts).straight:
                    logs[name].append(value)
        return {name: median(values) for name, values in logs.items()}

    @property
    def sharp(self) -> set[tuple[float, str | float]]:
        """The lengths and labels of the seasons that most of the structures have with all their harmonics."""
        seasons = (part for structure in self.like for part in structure.parts if isinstance(part, Season))
        counts = Counter((season.length, season.label) for season in seasons if season != season.blunt())
        return {season for season, count in counts.items() if 2 * count > len(self.like)}

    def expects(self, wanted: float | str) -> bool:
        """Return whether to start with a season of that length, or a part of that kind: yes, unless all lack it."""
        return not self.like or any(
            wanted in {*(season.length for season in structure.seasons), *(part.kind for part in structure.parts)}
            for structure in self.like
        )
