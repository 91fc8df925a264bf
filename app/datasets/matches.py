"""The option `match`, which says that a file's series is a stored one under another spelling."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Array
from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series, is_among


def with_matches(
    series: Sequence[Series], blanks: Mapping[str, Array], matches: Sequence[str], stored: Mapping[str, Meaning]
) -> tuple[list[Series], dict[str, Array]]:
    """Return a file's series and empty cells under their stored names. A series that is spelt both ways is joined."""
    by_name = {new.name: new for new in series}
    blanks = dict(blanks)
    for match in dict.fromkeys(matches):
        name, stored_name = _names_in(match, by_name, stored)
        misspelt = by_name.pop(name)
        meaning = stored[stored_name]
        if (misspelt.role, bool(misspelt.meaning.labels)) != (meaning.role, bool(meaning.labels)):
            raise InvalidInput(f"match: {name!r} and {stored_name!r} are of different kinds. Match it to another.")
        meaning = replace(misspelt.meaning, keys=meaning.keys, variable=meaning.variable)
        renamed = replace(misspelt, name=stored_name, meaning=meaning)
        if stored_name in by_name and is_among(renamed.x, by_name[stored_name].x).any():
            raise InvalidInput(
                f"match: The file has both {name!r} and {stored_name!r} at the same inputs, so they are two series. "
                "Match it to another."
            )
        if other := by_name.get(stored_name):
            labels = tuple(dict.fromkeys([*other.meaning.labels, *meaning.labels]))
            renamed = other.joined(replace(renamed, meaning=replace(meaning, labels=labels)))
        by_name[stored_name] = renamed
        if name in blanks:
            empty = blanks.pop(name)
            blanks[stored_name] = np.vstack([blanks.get(stored_name, empty[:0]), empty])
    return list(by_name.values()), blanks


def _names_in(match: str, in_file: Mapping[str, Series], stored: Mapping[str, Meaning]) -> tuple[str, str]:
    """Split `NAME=STORED` where both sides are names, as a name may itself hold an equals sign."""
    new = [name for name in in_file if name not in stored]
    for name in new:
        if match.startswith(f"{name}=") and match[len(name) + 1 :] in stored:
            return name, match[len(name) + 1 :]
    raise InvalidInput(
        f"match is {match!r}. Give NAME=STORED: a series that is new in the file ({list_names(new) or 'none is'}), "
        f"and one of the dataset's ({list_names(list(stored))})."
    )
