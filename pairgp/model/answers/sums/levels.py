"""Which series make up each total."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import Meaning
from pairgp.notices import OutputNotice

Levels = Sequence[Sequence[str]]
"""Each is the keys that tell its totals apart. With none, it is the grand total."""
GRAND_TOTAL = "total"


@dataclass(frozen=True)
class Node:
    """One total, of the level at that place among those asked."""

    name: str
    keys: dict[str, str]
    members: tuple[str, ...]
    level: int = 0


def nodes_of(meanings: Mapping[str, Meaning], by: Levels) -> tuple[list[Node], list[OutputNotice]]:
    """Level by level, in the order of their first series. Each variable has its own."""
    known = dict.fromkeys(key for one in meanings.values() for key in one.keys)
    for key in (key for level in by for key in level if key not in known):
        remedy = f"The keys are {list_names(known)}" if known else "Name the table's key columns when you read it"
        raise InvalidInput(f"by: No series has the key {key[:200]!r}. {remedy}.")
    variables: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for name, one in meanings.items():
        variables[one.variable or name][name] = one.keys
    nodes, left_out = list[Node](), list[str]()
    for keys in variables.values():
        _refuse_totals_among(keys)
    for number, level in enumerate(by):
        for variable, keys in variables.items():
            own = list(_level_of(keys, level, number, [variable] * (len(variables) > 1)))
            nodes += own
            left_out += [] if own else [variable]
    notices = []
    if left_out:
        message = f"These variables lack a level's keys, and have no rows there: {list_names(dict.fromkeys(left_out))}."
        notices.append(OutputNotice("level_without_keys", message))
    if len(variables) == len(meanings) > 1:
        message = (
            "Each series is a variable of its own, so none was added to another. Give those that belong together one "
            "`variable`, as a table with key columns and one column of values does."
        )
        notices.append(OutputNotice("nothing_to_add", message))
    return nodes, notices


def _level_of(
    keys: Mapping[str, Mapping[str, str]], level: Sequence[str], number: int, suffix: list[str]
) -> Iterator[Node]:
    lacking = [name for name, own in keys.items() if not own.keys() >= set(level)]
    if len(lacking) == len(keys):
        return
    if lacking:
        raise InvalidInput(
            f"by: Some series lack a key of the level {list_names(level)}, so its totals would not add up: "
            f"{list_names(lacking)}. Give them that key, or leave them out of `targets`."
        )
    members = defaultdict(list)
    for name, own in keys.items():
        members[tuple(own[key] for key in level)].append(name)
    joined = Counter([GRAND_TOTAL, *map(" / ".join, members)])
    for values, names in members.items():
        # The keys' names tell a total from the grand total, or from another that joins to the same text.
        labels = values if joined[" / ".join(values)] == 1 else list(map("{}={}".format, level, values))
        name = " / ".join([*(labels or [GRAND_TOTAL]), *suffix])
        yield Node(name, dict(zip(level, values, strict=True)), tuple(names), number)


def _refuse_totals_among(keys: Mapping[str, Mapping[str, str]]) -> None:
    """A region that was added by hand beside its stores would be counted twice."""
    shapes, owners = {frozenset(own) for own in keys.values()}, {frozenset(v.items()): k for k, v in keys.items()}
    for name, own in keys.items():
        for shape in (shape for shape in shapes if shape < own.keys()):
            if whole := owners.get(frozenset((key, own[key]) for key in shape)):
                raise InvalidInput(
                    f"by: {whole!r} has only some of the keys of {name!r}, so it may be a total that would be counted "
                    "twice. Leave it out of `targets`, or give it every key."
                )
