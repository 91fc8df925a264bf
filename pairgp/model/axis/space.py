"""What an input is: a time, or one or more numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

InputKind = Literal["number", "datetime"]
CategoryTexts = Mapping[float, str]
"""The texts among several inputs, by their codes."""


@dataclass(frozen=True)
class InputSpace:
    """What an `x` of this dataset is. Times are stored as epoch seconds."""

    kind: InputKind
    names: tuple[str, ...]


def usual_names(dimensions: int) -> tuple[str, ...]:
    """Return the default names of inputs that were given none."""
    return tuple(f"x{place + 1}" for place in range(dimensions)) if dimensions > 1 else ("x",)
