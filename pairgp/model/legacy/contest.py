"""Which experts speak at each input, and with what weight.

There are two families: teams of pairs, and structures. Each is a list that ends with the target alone. At an input,
a family is spoken for by its first member whose sources are present, and the two speakers are weighed by evidence.
"""

from collections.abc import Sequence
from math import log

import numpy as np
from scipy.special import expit

from pairgp.model.experts.presence import Presence
from pairgp.model.legacy.standing import Standing
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix

USELESS = 0.9
SLIGHT = 0.02
SHARPNESS = 6.0  # An expert with half the error in trial gaps counts 2⁶ times as much.
HEAD_START = 20.0  # Nats.
HANDICAPS = (2.0, 10.0)  # Within the target's data, and beyond it.
TEMPERATURE, TEMPERATURE_PER_POINT = 2.0, 0.03


class Contest:
    def __init__(self, teams: Sequence[Standing], structures: Sequence[Standing]) -> None:
        self._teams, self._structures = teams, structures
        self._shares = np.array(
            [
                [[team_share(team, one, beyond) for one in structures] or [1.0] for team in teams]
                for beyond in (False, True)
            ]
        )

    def contenders(self) -> list[int]:
        """Those of the teams, and then of the structures, that can have weight."""
        return np.flatnonzero([*self._shares.max(axis=(0, 2)), *np.ones(len(self._structures))]).tolist()

    def judge(self, presence: Presence, x: Matrix) -> tuple[Flags, Matrix]:
        """For the teams and then the structures, each of shape (members, m): who is chosen, and the weights."""
        teams, structures = (speakers(family, presence, x) for family in (self._teams, self._structures))
        share = self._shares[presence.beyond(x) * 1, teams, structures]
        of_teams, of_structures = np.arange(len(self._teams))[:, None], np.arange(len(self._structures))[:, None]
        chosen = of_teams == teams, of_structures == structures
        return np.vstack(chosen), np.vstack([chosen[0] * share, chosen[1] * (1 - share)])


def speakers(family: Sequence[Standing], presence: Presence, x: Matrix) -> Indices:
    """The first that is fit to speak at each input, or else the least hurt. The last speaks if the rest are useless."""
    if len(family) < 2:
        return np.zeros(len(x), np.int64)
    regrets = [one.regret(presence, x) for one in family[:-1]]
    chosen: Indices = np.argmin([*regrets, np.full(len(x), USELESS)], axis=0)
    return chosen


def team_share(team: Standing, structure: Standing, beyond: bool = False) -> float:
    """By their errors in trial gaps, or else by evidence.

    Trial gaps flatter a team's many parameters a little. Noise in the readings hides much of what sources add,
    so against a structure without sources a tie goes to the team.
    """
    if team.error and structure.error:
        lead = log(structure.error / team.error)
        odds = SHARPNESS * (lead - 0.1) if structure.support else 3.5 + 3 * SHARPNESS * lead
    else:
        odds = _odds_by_evidence(team, structure, HANDICAPS[beyond])
    return float(np.clip((expit(odds) - SLIGHT) / (1 - 2 * SLIGHT), 0.0, 1.0))


def _odds_by_evidence(team: Standing, structure: Standing, handicap: float) -> float:
    """Evidence is earned next to the target's own points, and understates what sources and a level do further off.

    So a team whose sources help starts ahead, and any other behind. Where the structure has sources too, the two are
    mixed more evenly, and the structure pays for having picked its effects on few points.
    """
    both, count = team.support * structure.support, max(team.count, 1)
    start = (team.support - both) * HEAD_START + both * (3 + 450 / count) - (1 - team.support) * handicap
    temperature = (TEMPERATURE + 15 * both) + (1 + both) * TEMPERATURE_PER_POINT * count
    return (team.score - structure.score + start) / temperature
