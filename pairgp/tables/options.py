"""What a caller may say about a file, and the errors that ask for it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pairgp.errors import InvalidInput, list_names
from pairgp.model.axis.clock import check_zone
from pairgp.model.axis.durations import seconds_in
from pairgp.model.inputs.meaning import Meaning

Layout = Literal["wide", "long", "transposed", "grid"]
Aggregate = Literal["sum", "mean", "last", "count"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Separator = Literal["semicolon", "tab", "comma", "pipe", "aligned", "space"]
COLUMN_OPTIONS = ("input", "output", "key", "value", "known", "past", "event", "attribute")
_OPTION_NAMES = {"time": "input", "inputs": "input", "keys": "key", "attributes": "attribute"}
SEND_A_TABLE = "Send CSV or other text, a workbook, Parquet or JSON, packed or not."


def _mark(word: object) -> object:
    return {"point": ".", "dot": ".", "comma": ","}.get(word, word) if isinstance(word, str) else word


Mark = Annotated[Literal[".", ","], BeforeValidator(_mark)]
Texts = Annotated[Sequence[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


def _period(given: float | str) -> float | str:
    if isinstance(given, str):
        seconds_in(given)
    elif not 0 < given < 1e100:
        raise ValueError("give a positive number, or an ISO 8601 duration such as P1D")
    return given


class PeriodOptions(BaseModel):
    """Those that any series can take, also from JSON."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    gather: Annotated[float | str, Field(union_mode="left_to_right"), AfterValidator(_period)] | None = Field(
        default=None, description="Gathers rows into periods, such as P1D, P1W (from Monday) or P1M."
    )
    aggregate: Aggregate | None = Field(
        default=None,
        description="Of a period's rows. Default: `sum`. Drivers take their mean, or their commonest text.",
    )
    absent: Literal["missing", "zero"] = Field(
        default="missing",
        description="`zero`: from a series' first row to the table's last reading, a step with no row is 0.",
    )


class ReadOptions(PeriodOptions):
    """Each option overrides one guess."""

    layout: Layout | None = Field(
        default=None,
        description="An output per column, per label, or per row. A `grid` has part of the time in its header.",
    )
    input: Texts = Field(default=(), description="The column of x. Repeat it for a date and a time, or dimensions.")
    output: Texts = Field(default=(), description="The column that names the outputs of a long or transposed table.")
    value: Texts = Field(default=(), description="The column of y. Repeat it for several.")
    key: Texts = Field(default=(), description="A column of keys, such as the store. Repeatable. The same as `output`.")
    known: Texts = Field(default=(), description="A column of drivers whose future is given. Repeatable.")
    past: Texts = Field(default=(), description="A column of drivers that are only observed. Repeatable.")
    event: Texts = Field(default=(), description="The column that is 1 where a unit failed, and otherwise 0.")
    attribute: Texts = Field(default=(), description="A column that is the same in all a series' rows. Repeatable.")
    exact: bool = Field(default=False, description="The readings have no noise, as a simulation's have none.")
    ignore: Texts = Field(default=(), description="A column that is not to be used. Repeatable.")
    missing: Texts = Field(
        default=(), description="A word or number that stands for a missing value, or `COLUMN=VALUE`. Repeatable."
    )
    date_order: DateOrder | None = Field(default=None, description="How to read a date such as 01/02/03.")
    decimal: Mark | None = Field(default=None, description="The decimal mark.")
    encoding: str | None = Field(default=None, description="Such as utf-8, cp1250 or shift_jis.")
    separator: Separator | None = Field(default=None, description="`aligned` is two or more spaces.")
    sheet: str | None = Field(
        default=None, description="A sheet or a file in a zip archive: its name, or its position from 1."
    )
    header_row: int | None = Field(default=None, ge=0, description="The row of column names, from 1; 0 for none.")
    time_zone: Annotated[str, AfterValidator(check_zone)] | None = Field(
        default=None, description="Of the times that carry no offset: an IANA name, such as Europe/Berlin."
    )

    @property
    def key_columns(self) -> list[str]:
        return [*self.output, *self.key]

    @property
    def missing_by_column(self) -> list[tuple[str | None, str]]:
        """Each entry's column, or None for all, and its value. A word such as <=0.5 names no column."""
        entries = [(entry.strip(), *entry.rpartition("=")[::2]) for entry in self.missing]
        return [(name.strip(), word.strip()) if name.strip("<>!= ") else (None, entry) for entry, name, word in entries]

    def missing_in(self, *names: str, named_only: bool = False) -> list[str]:
        """What stands for missing in the column or output of these names."""
        own = {"*", *map(str.casefold, names)}
        return [word for name, word in self.missing_by_column if (name.casefold() in own if name else not named_only)]


Columns = Any
"""One heading, or a list of them."""


class TableArguments(TypedDict, total=False):
    """What Python callers say of a table. `time` is the option `input`, and a plural is singular there."""

    time: Columns
    keys: Columns
    value: Columns
    known: Columns
    past: Columns
    inputs: Columns
    event: Columns
    attributes: Columns
    exact: bool
    gather: float | str
    aggregate: Aggregate
    absent: Literal["missing", "zero"]


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """From a Python caller's arguments, among which None is no option."""
    if given.get("time") is not None and given.get("inputs") is not None:
        raise InvalidInput("`time` and `inputs` both name the input columns. Give one of them.")
    fields = {_OPTION_NAMES.get(name, name): one for name, one in given.items() if one is not None}
    for name in fields.keys() & {*COLUMN_OPTIONS, "ignore"}:
        is_many = isinstance(fields[name], Iterable) and not isinstance(fields[name], str)
        fields[name] = [str(one) for one in (fields[name] if is_many else [fields[name]])]
    try:
        return ReadOptions(**fields)
    except ValidationError as error:
        fault = error.errors()[-1]
        raise InvalidInput(f"reading: {fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}.") from None


def usual_options(meanings: Mapping[str, Meaning], input_names: Sequence[str]) -> ReadOptions:
    """The roles that a stored table gave its columns, for rows that are added to it."""
    roles = {
        role: list(dict.fromkeys(one.variable or name for name, one in meanings.items() if one.role == role))
        for role in ("value", "known", "past", "event")
    }
    keys = list(dict.fromkeys(key for one in meanings.values() for key in one.keys))
    attributes = list(dict.fromkeys(name for one in meanings.values() for name in one.attributes or ()))
    has_drivers = bool(roles["known"] or roles["past"] or roles["event"] or attributes)
    return ReadOptions(
        input=input_names if keys or has_drivers or len(input_names) > 1 else (),
        key=keys,
        value=roles["value"] * (has_drivers and bool(keys)),
        known=roles["known"],
        past=roles["past"],
        event=roles["event"],
        attribute=attributes,
    )


class UnreadableFile(InvalidInput):
    code = "unreadable_file"


class UnknownColumn(InvalidInput):
    def __init__(self, message: str, name: str) -> None:
        super().__init__(message)
        self.name = name


class AmbiguousFile(InvalidInput):
    """The file reads in more than one way, and `option` set to one of `choices` settles it."""

    code = "ambiguous_file"

    def __init__(self, cause: str, option: str, choices: Sequence[str]) -> None:
        super().__init__(f"{cause} Set the option {option} to one of {list_names(choices)}.")
        self.option, self.choices = option, tuple(choices)
