"""Fits experts again without the sources that are absent where the target is likely to be asked."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np

from pairgp.model.arrays import Matrix
from pairgp.model.axis.cadence import usual_step
from pairgp.model.experts.contest import Standing
from pairgp.model.experts.presence import Presence
from pairgp.model.process.solvers.neighbours import evenly
from pairgp.model.series import Series

MOST_RESERVES = 3
MOST_PLACES, STEPS_AHEAD = 2000, 3
RARE = 0.02  # Of the places. So few do not get a reserve of their own.


class Contender(Protocol):
    @property
    def standing(self) -> Standing: ...


Member = TypeVar("Member", bound=Contender)


def likely_places(target: Series, sources: Sequence[Series]) -> Matrix:
    """Where some source has a reading and the target has none, and the target's next few steps."""
    own = np.unique(target.x[:, 0])
    gaps = np.setdiff1d(np.concatenate([own, *(one.x[:, 0] for one in sources)]), own)
    ahead = own[-1] + usual_step(own) * np.arange(1, STEPS_AHEAD + 1)
    return np.append(gaps[evenly(len(gaps), MOST_PLACES)], ahead)[:, None]


def with_reserves(
    first: Member, fit: Callable[[list[str]], Member | None], lags: Mapping[str, float], presence: Presence, x: Matrix
) -> list[Member]:
    """`first`, and then a member for each of the commonest outages among the places `x`. `lags` names every source."""
    members, names = [first], list(lags)
    present = presence.at(x, lags)
    unserved = (first.standing.regret(presence, x) > 0) & present.any(axis=0)
    for _ in range(MOST_RESERVES):
        if not unserved.any() or unserved.mean() < RARE:
            break
        relied_on = [
            row for row, name in enumerate(names) if any(one.standing.reliance.get(name, 0) > 0.05 for one in members)
        ]
        patterns = np.unique(present[relied_on][:, unserved].T, axis=0, return_inverse=True)[1].ravel()
        outage = np.flatnonzero(unserved)[patterns == np.bincount(patterns).argmax()]
        left = [name for name, share in zip(names, present[:, outage].mean(axis=1), strict=True) if share > 0.5]
        unserved[outage] = False
        if 0 < len(left) < len(names) and (member := fit(left)):
            members.append(member)
            unserved &= member.standing.regret(presence, x) > 0
    return [first, *sorted(members[1:], key=lambda member: -member.standing.score)]
