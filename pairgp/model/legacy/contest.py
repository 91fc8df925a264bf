"""Decides which experts answer at each input, and with what weight.

There are two families: teams of pairs, and structures. Each is a list that ends with the target alone. At an input, a
family's speaker is its first member whose sources are present, and the two speakers are weighed against each other.
"""

from collections.abc import Sequence
from math import log

import numpy as np
from scipy.special import expit

from pairgp.model.experts.presence import Presence
from pairgp.model.legacy.standing import OldStanding
from pairgp.model.plumbing.arrays import Flags, Indices, Matrix

MOST_REGRET = 0.9  # A member that has lost a larger share of its sources gives way to the target alone.
LEAST_TEAM_SHARE = 0.02  # A share below this becomes 0, and one as near to 1 becomes 1.
ERROR_POWER = 6.0  # An expert with half the error in trial gaps counts 2⁶ times as much.
HEAD_START = 20.0  # Nats, for a team whose sources help.
HANDICAPS = (2.0, 10.0)  # Nats, for any other team: within the target's data, and beyond it.
BASE_TEMPERATURE = 2.0  # The nats of evidence that are worth one unit of log odds.
TEMPERATURE_PER_POINT = 0.03


class Contest:
    def __init__(self, teams: Sequence[OldStanding], structures: Sequence[OldStanding]) -> None:
        self._teams, self._structures = teams, structures
        self._shares = np.array(
            [
                [[team_share(team, structure, beyond) for structure in structures] or [1.0] for team in teams]
                for beyond in (False, True)
            ]
        )

    def contenders(self) -> list[int]:
        """Return the indices of the members that can have weight, counting the teams first and then the structures."""
        return np.flatnonzero([*self._shares.max(axis=(0, 2)), *np.ones(len(self._structures))]).tolist()

    def judge(self, presence: Presence, x: Matrix) -> tuple[Flags, Matrix]:
        """Return which members are chosen, and their weights. Both have the shape (teams + structures, m)."""
        teams, structures = (speakers(family, presence, x) for family in (self._teams, self._structures))
        share = self._shares[presence.beyond(x) * 1, teams, structures]
        of_teams = np.arange(len(self._teams))[:, None]
        of_structures = np.arange(len(self._structures))[:, None]
        chosen = of_teams == teams, of_structures == structures
        return np.vstack(chosen), np.vstack([chosen[0] * share, chosen[1] * (1 - share)])


def speakers(family: Sequence[OldStanding], presence: Presence, x: Matrix) -> Indices:
    """Return the index of the first member that has its sources at each input, or else of the least hurt.

    The last member, which is the target alone, is chosen where the rest have lost nearly all their sources.
    """
    if len(family) < 2:
        return np.zeros(len(x), np.int64)
    regrets = [member.regret(presence, x) for member in family[:-1]]
    chosen: Indices = np.argmin([*regrets, np.full(len(x), MOST_REGRET)], axis=0)
    return chosen


def team_share(team: OldStanding, structure: OldStanding, beyond: bool = False) -> float:
    """Return the team's weight against the structure: by their errors in trial gaps, or else by evidence.

    Trial gaps flatter a team's many parameters a little. Noise in the readings hides much of what sources add,
    so against a structure without sources a tie goes to the team.
    """
    if team.error and structure.error:
        lead = log(structure.error / team.error)
        odds = ERROR_POWER * (lead - 0.1) if structure.support else 3.5 + 3 * ERROR_POWER * lead
    else:
        odds = _odds_by_evidence(team, structure, HANDICAPS[beyond])
    return float(np.clip((expit(odds) - LEAST_TEAM_SHARE) / (1 - 2 * LEAST_TEAM_SHARE), 0.0, 1.0))


def _odds_by_evidence(team: OldStanding, structure: OldStanding, handicap: float) -> float:
    """Return the log odds of the team against the structure.

    Evidence is earned next to the target's own points, and understates what sources and a level do further off. So a
    team whose sources help starts ahead, and any other behind. Where the structure has sources too, the two are mixed
    more evenly, and the structure pays for having picked its effects on few points.
    """
    both = team.support * structure.support
    count = max(team.count, 1)
    start = (team.support - both) * HEAD_START + both * (3 + 450 / count) - (1 - team.support) * handicap
    temperature = (BASE_TEMPERATURE + 15 * both) + (1 + both) * TEMPERATURE_PER_POINT * count
    return (team.score - structure.score + start) / temperature
