"""What the command says beside its result. All of it goes to standard error."""

import sys
import unicodedata

_UNSAFE = {"Cc", "Cs", "Zl", "Zp"}


def printable(text: str) -> str:
    """With control characters spelled out, so that a name from a file cannot drive the terminal or break a line."""
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in _UNSAFE else char for char in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)
