"""Parses and checks the commands' options, before any work is done."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, ValidationError

from pairgp.errors import InvalidInput, list_names
from pairgp.model.inputs.options import ModelOptions
from pairgp.tables import ReadOptions

OutputFormat = Literal["table", "csv", "html"]
ModelT = TypeVar("ModelT", bound=BaseModel)
_FORMAT_OF_SUFFIX: dict[str, OutputFormat] = {".csv": "csv", ".html": "html", ".htm": "html", ".txt": "table"}


@dataclass(frozen=True)
class Where:
    """The options of `pairgp predict` that say where to predict: at points, over a range, or some steps ahead."""

    at: list[str]
    start: str | None
    end: str | None
    points: int | None
    horizon: int | None = None
    step: str | None = None

    def __post_init__(self) -> None:
        if self.at and self.is_range:
            raise InvalidInput("--at does not go with --from, --to or --points. Give points or a range.")
        if self.horizon and (self.at or self.is_range):
            raise InvalidInput("--horizon does not go with --at, --from, --to or --points. Give one or the other.")
        if self.step and (self.points or not (self.horizon or self.is_range)):
            raise InvalidInput("--step goes with --horizon, or with --from or --to in place of --points.")

    @property
    def is_range(self) -> bool:
        return (self.start, self.end, self.points) != (None, None, None)


@dataclass(frozen=True)
class Destination:
    """Where a command writes its result, and in which format."""

    path: Path | None
    """The file to write, or None for standard output."""
    form: OutputFormat

    @classmethod
    def of(cls, path: Path | None, form: OutputFormat | None, table: Path) -> Self:
        """Return the destination that --out and --format name.

        `table` is the input file, which must not be overwritten.
        """
        if path is None or str(path) == "-":
            return cls(None, form or "table")
        if path.exists() and table.exists() and path.samefile(table):
            raise InvalidInput("--out names the file being read, which would be lost. Choose another name.")
        if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InvalidInput(f"--out: Cannot write {str(path)!r}. Name a file in a folder that you can write to.")
        if not (form := form or _FORMAT_OF_SUFFIX.get(path.suffix.lower())):
            raise InvalidInput("--out: End the name with .csv, .html or .txt, or give --format.")
        return cls(path, form)


def shared_options(flags: dict[str, Any]) -> tuple[ReadOptions, ModelOptions]:
    """Return the reader's and the model's options, from the values of the shared flags."""
    given: dict[str, Any] = flags | {"input": flags["inputs"], "scales": scale_options(flags["scale"] or [])}
    reading = read_options(**{name: given[name] for name in ReadOptions.model_fields})
    model = {name: given[name] for name in ModelOptions.model_fields if name not in ("penalty", "horizon")}
    return reading, model_options(given["penalty"], given["strength"], **model)


def read_options(**given: Any) -> ReadOptions:
    for name in given["output"] or ():
        if Path(name).suffix.lower() in _FORMAT_OF_SUFFIX:
            raise InvalidInput(f"--output names a column of the table. To write {name!r}, use --out.")
    return _checked(ReadOptions, given)


def model_options(
    kind: str | None, strength: str | None, period: str | None, seasons: str | None, holidays: str | None, **given: Any
) -> ModelOptions:
    penalty = _without_none({"kind": kind, "strength": number_or_text(strength)})
    if seasons is not None:
        lengths = [number_or_text(length.strip()) for length in seasons.split(",")]
        given["seasons"] = {"auto": "auto", "none": []}.get(seasons, lengths)
    if (most := given["max_sources"] or "").removeprefix("-").isdecimal():
        given["max_sources"] = int(most)
    given["holidays"] = holidays.replace(" ", "").split(",") if holidays and holidays[0].isdigit() else holidays
    return _checked(ModelOptions, {**given, "penalty": penalty or None, "period": number_or_text(period)})


def scale_options(texts: list[str]) -> dict[str, dict[str, Any]]:
    """Parse each `[OUTPUT=]KIND` or `[OUTPUT=]LOWER:UPPER` of --scale into the model's `scales`."""
    scales: dict[str, dict[str, Any]] = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        lower, is_range, upper = value.partition(":")
        fields = {"lower": number_or_text(lower or None), "upper": number_or_text(upper or None)}
        scales.setdefault(name or "*", {}).update(fields if is_range else {"kind": value})
    return scales


def bounds_of(texts: list[str], names: Sequence[str]) -> list[Any]:
    """Parse --bounds. Return, for each input, its two ends, its categories, or None."""
    bounds: dict[str, Any] = {}
    for name, _, value in (text.partition("=") for text in texts):
        if name not in names:
            raise InvalidInput(f"--bounds: Give INPUT=LOW:HIGH, for one of {list_names(names)}.")
        ends = list(map(number_or_text, value.split(":")))
        bounds[name] = ends if len(ends) == 2 and all(isinstance(end, float) for end in ends) else value.split(",")
    return list(map(bounds.get, names))


def number_or_text(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def flag(field: str) -> str:
    """Return the flag that sets a field of the options."""
    return f"--{field.replace('_', '-').replace('scales', 'scale')}"


def _checked(model: type[ModelT], given: dict[str, Any]) -> ModelT:
    """Validate options, and word the first error in terms of its flag."""
    try:
        return model(**_without_none(given))
    except ValidationError as error:
        faults = error.errors()
        place = faults[0]["loc"] or ("seasons",)
        field = "strength" if "strength" in place else str(place[0])
        # A union has one fault for each of its members.
        messages = dict.fromkeys(fault["msg"] for fault in faults if fault["loc"][:1] == faults[0]["loc"][:1])
        message = ", or ".join(messages).removeprefix("Value error, ").replace("or Input should be ", "or ")
        raise InvalidInput(f"{flag(field)}: {message.rstrip('.')}.") from None


def _without_none(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
