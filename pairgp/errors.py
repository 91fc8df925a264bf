"""The errors that pairgp raises on purpose, and the category of its warnings. Each has a stable code."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

NAMES_SHOWN = 12  # A message lists so many names, and counts the rest.


class PairgpError(Exception):
    """The base of pairgp's errors. `code` is stable, and the message names the cause and the remedy."""

    code = "error"

    def __reduce__(self) -> tuple[Any, ...]:
        """Have the error unpickled without `__init__`, whose arguments a subclass may have changed."""
        return _rebuild, (type(self), self.args), self.__dict__


class InvalidInput(PairgpError, ValueError):
    """The data or an argument cannot be used as it is. It is also a `ValueError`.

    Examples:
        >>> import pairgp
        >>> try:
        ...     pairgp.fit({"sales": ([1, 2, 3], [5, 6, 7])}, targets=["sails"])
        ... except pairgp.InvalidInput as error:
        ...     print(error.code)
        unknown_output
    """

    code = "invalid_input"


class UnknownOutput(InvalidInput):
    """A name matches no series that can be chosen there."""

    code = "unknown_output"


class LimitExceeded(InvalidInput):
    """The data or the question is larger than a limit allows."""

    code = "limit_exceeded"


class Unavailable(PairgpError):
    """Something that the work needs cannot be had just now."""

    code = "unavailable"


class PairgpWarning(UserWarning):
    """The category of pairgp's Python warnings: what the reader guessed, and what is doubtful about a series.

    Args:
        message: The cause and the remedy. Its wording may change.
        code: The stable name of the warning, such as "few_points". It is kept as the attribute `code`.

    Examples:
        >>> import warnings, pairgp
        >>> with warnings.catch_warnings(record=True, action="always", category=pairgp.PairgpWarning) as caught:
        ...     frame = pairgp.forecast({"sales": ([1, 2], [5, 6])}, 1)
        >>> "few_points" in [warning.message.code for warning in caught]
        True
    """

    def __init__(self, message: str, code: str = "warning") -> None:
        super().__init__(message)
        self.code = code


def _rebuild(kind: type[PairgpError], arguments: tuple[Any, ...]) -> PairgpError:
    error = kind.__new__(kind)
    error.args = arguments
    return error


def list_names(names: Iterable[str]) -> str:
    """Return the first few names, quoted, for a message."""
    names = list(names)
    shown = ", ".join(map(repr, names[:NAMES_SHOWN]))
    return shown if len(names) <= NAMES_SHOWN else f"{shown} and {len(names) - NAMES_SHOWN} more"


def unknown_output(name: str, choices: Iterable[str]) -> UnknownOutput:
    """Return the error for a name that is not among the `choices`. It suggests the closest."""
    choices, name = list(choices), name[:200]
    closest = get_close_matches(name, choices, n=1)
    hint = f" Did you mean {closest[0]!r}?" if closest else ""
    return UnknownOutput(f"There is no output {name!r} to choose here.{hint} The choices are {list_names(choices)}.")
