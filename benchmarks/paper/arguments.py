"""Argument types for the study's commands. A bad value stops a command before it fits anything."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from benchmarks.cases import CaseSet, load_sets


def at_least(lowest: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if int(text) < lowest:
            raise ArgumentTypeError(f"give {lowest} or more")
        return int(text)

    return whole_number


def case_file(text: str) -> CaseSet:
    path = Path(text)
    if not path.is_file() or path.suffix != ".json":
        raise ArgumentTypeError(f"{path} is not a JSON file")
    try:
        case_set = load_sets(path.parent, [path.name])[0]
    except (KeyError, TypeError, ValueError) as error:
        raise ArgumentTypeError(f"{path} is not a set of cases as docs/accuracy.md describes: {error!r}") from error
    if not case_set.cases:
        raise ArgumentTypeError(f"{path} holds no cases")
    return case_set


def rate_file(text: str) -> CaseSet:
    """Cases that the baselines can fit."""
    case_set = case_file(text)
    for case in case_set.cases:
        if len(case.outputs) < 2 or not all(isinstance(x, int | float) for x in case.x):
            raise ArgumentTypeError(f"each case in {text} needs two outputs or more, and one number for each input")
    return case_set
