"""Which sources are linked to a target, and how."""

from dataclasses import replace

from pairgp.model.experts.contest import Standing
from pairgp.model.experts.structured.parts.borrowed import Borrowed
from pairgp.model.experts.weights import discoveries
from pairgp.model.fitting.structures import Findings
from pairgp.model.fitting.teams import Link, TargetFit

CONFIRMED = 3.0  # Nats beyond the target's own structure, for a link that the pair has already shown.
UNCONFIRMED_PRICE = 3.0  # A smooth target's misses are not quite white, so a link that no pair shows must earn more.


def describe_links(
    team: TargetFit, found: Findings, share: float, leader: Standing, patterned: bool, price: float
) -> tuple[Link, ...]:
    """A link means more than a shared season or trend, unless the target is too short to show those itself.

    `patterned` says that it has one to share. `price` is for the screen that picked the sources.
    """
    gains = [found.leads[link.source].gain if link.source in found.leads else 0.0 for link in team.links]
    discovered = discoveries([gain - UNCONFIRMED_PRICE - price for gain in gains])
    parts = [part for structure in found.structures for part in structure.parts]
    lenders = {name for part in parts if isinstance(part, Borrowed) for name in part.lenders}
    links = []
    for link, gain, is_new in zip(team.links, gains, discovered, strict=True):
        name, lead = link.source, found.leads.get(link.source)
        linked = is_new or name in lenders or (link.linked and (lead is None or not patterned or gain > CONFIRMED))
        influence = share * team.standing.reliance.get(name, 0.0) + (1 - share) * leader.reliance.get(name, 0.0)
        lag, direct = lead.lag if lead and linked else 0.0, name in lenders or name not in found.indirect
        links.append(replace(link, linked=linked, lag=lag, direct=linked and direct, influence=influence))
    return tuple(links)
