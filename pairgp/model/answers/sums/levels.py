"""Works out which series make up each total."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import Meaning
from pairgp.notices import OutputNotice

TotalLevels = Sequence[Sequence[str]]
"""Each level lists the keys that tell its totals apart. An empty one is the grand total."""
GRAND_TOTAL = "total"


@dataclass(frozen=True)
class TotalNode:
    """One total and the series that are its `members`. `level` is its level's index among those that were asked."""

    name: str
    keys: dict[str, str]
    members: tuple[str, ...]
    level: int = 0


def nodes_of(meanings: Mapping[str, Meaning], by: TotalLevels) -> tuple[list[TotalNode], list[OutputNotice]]:
    """Return the totals and their warnings: level by level, for each variable, in the order of their first series."""
    known = dict.fromkeys(key for meaning in meanings.values() for key in meaning.keys)
    for key in (key for level in by for key in level if key not in known):
        remedy = f"The keys are {list_names(known)}" if known else "Name the table's key columns when you read it"
        raise InvalidInput(f"by: No series has the key {key[:200]!r}. {remedy}.")
    variables: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for name, meaning in meanings.items():
        variables[meaning.variable or name][name] = meaning.keys
    nodes, left_out = list[TotalNode](), list[str]()
    for keys in variables.values():
        _refuse_totals_among(keys)
    for number, level in enumerate(by):
        for variable, keys in variables.items():
            level_nodes = list(_totals_at_level(keys, level, number, [variable] if len(variables) > 1 else []))
            nodes += level_nodes
            if not level_nodes:
                left_out.append(variable)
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


def _totals_at_level(
    keys: Mapping[str, Mapping[str, str]], level: Sequence[str], number: int, suffix: list[str]
) -> Iterator[TotalNode]:
    lacking = [name for name, series_keys in keys.items() if not series_keys.keys() >= set(level)]
    if len(lacking) == len(keys):
        return
    if lacking:
        raise InvalidInput(
            f"by: Some series lack a key of the level {list_names(level)}, so its totals would not add up: "
            f"{list_names(lacking)}. Give them that key, or leave them out of `targets`."
        )
    members = defaultdict(list)
    for name, series_keys in keys.items():
        members[tuple(series_keys[key] for key in level)].append(name)
    joined = Counter([GRAND_TOTAL, *map(" / ".join, members)])
    for values, names in members.items():
        # Add the keys' names if the values alone would read like the grand total, or like another total.
        labels = values if joined[" / ".join(values)] == 1 else list(map("{}={}".format, level, values))
        name = " / ".join([*(labels or [GRAND_TOTAL]), *suffix])
        yield TotalNode(name, dict(zip(level, values, strict=True)), tuple(names), number)


def _refuse_totals_among(keys: Mapping[str, Mapping[str, str]]) -> None:
    """Raise if a series looks like a total of others, such as a region beside its stores. It would count twice."""
    shapes = {frozenset(series_keys) for series_keys in keys.values()}
    owners = {frozenset(v.items()): k for k, v in keys.items()}
    for name, series_keys in keys.items():
        for shape in (shape for shape in shapes if shape < series_keys.keys()):
            if whole := owners.get(frozenset((key, series_keys[key]) for key in shape)):
                raise InvalidInput(
                    f"by: {whole!r} has only some of the keys of {name!r}, so it may be a total that would be counted "
                    "twice. Leave it out of `targets`, or give it every key."
                )
