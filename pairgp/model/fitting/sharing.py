"""The few series of a group that do some work for all of it."""

from pairgp.model.planning.plan import Plan

PILOTS, MOST_VALIDATED = 3, 64


def all_pilots(plan: Plan) -> list[str]:
    return list(dict.fromkeys(name for number in range(len(plan.groups)) for name in _pilots_in(plan, number)))


def pilots_of(plan: Plan, name: str) -> list[str]:
    """The others of its group whose structures are fitted first, as a start for the rest."""
    return [one for one in _pilots_in(plan, plan.group_of(name)) if one != name] if plan.is_grouped(name) else []


def speaks_for_group(plan: Plan, target: str) -> bool:
    """Whether it is among those that are validated. More would hardly change what a large group shares."""
    targets = plan.targets_in(plan.group_of(target)) if plan.recipe.sharing else [target]
    return targets.index(target) * MOST_VALIDATED % len(targets) < MOST_VALIDATED


def _pilots_in(plan: Plan, group: int) -> list[str]:
    """Spread over the longer half of a group that is large enough to gain."""
    ranked = sorted((-plan.planned[name].count, name) for name in plan.groups[group] if plan.wants_structure(name))
    return [name for _, name in ranked[:: len(ranked) // (2 * PILOTS)][:PILOTS]] if len(ranked) > 2 * PILOTS else []
