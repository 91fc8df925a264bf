"""Prints what a command says beside its result. All of it goes to standard error."""

import sys
import unicodedata

# The Unicode categories of control characters, surrogates, and line and paragraph separators.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """Spell out the text's control characters, so that a name from a file cannot drive the terminal or break a line."""
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _UNSAFE_CATEGORIES else char for char in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)
