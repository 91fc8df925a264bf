"""What an input is: a time, or one or more numbers."""

from dataclasses import dataclass
from typing import Literal

InputKind = Literal["number", "datetime"]


@dataclass(frozen=True)
class InputSpace:
    """What an `x` of this dataset is. Times are stored as epoch seconds."""

    kind: InputKind
    names: tuple[str, ...]
