"""The errors that pairgp raises on purpose. Each has a stable code."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

NAMES_SHOWN = 12


class PairgpError(Exception):
    """The base of pairgp's errors. `code` is stable, and the message names the cause and the remedy."""

    code = "error"

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickled without `__init__`, whose arguments a subclass may have changed."""
        return _rebuild, (type(self), self.args), self.__dict__


class InvalidInput(PairgpError, ValueError):
    """The data or an argument cannot be used as it is."""

    code = "invalid_input"


class UnknownOutput(InvalidInput):
    code = "unknown_output"


class LimitExceeded(InvalidInput):
    code = "limit_exceeded"


class Unavailable(PairgpError):
    """Something that the work needs cannot be had just now."""

    code = "unavailable"


def _rebuild(kind: type[PairgpError], arguments: tuple[Any, ...]) -> PairgpError:
    error = kind.__new__(kind)
    error.args = arguments
    return error


def list_names(names: Iterable[str]) -> str:
    """The first few names, quoted, for a message."""
    names = list(names)
    shown = ", ".join(map(repr, names[:NAMES_SHOWN]))
    return shown if len(names) <= NAMES_SHOWN else f"{shown} and {len(names) - NAMES_SHOWN} more"


def unknown_output(name: str, choices: Iterable[str]) -> UnknownOutput:
    choices, name = list(choices), name[:200]
    closest = get_close_matches(name, choices, n=1)
    hint = f" Did you mean {closest[0]!r}?" if closest else ""
    return UnknownOutput(f"There is no output {name!r} to choose here.{hint} The choices are {list_names(choices)}.")
