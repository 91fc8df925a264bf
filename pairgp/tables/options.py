"""The options that a caller may give for reading a file, and the errors that ask for one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pairgp.errors import InvalidInput, list_names
from pairgp.model.axis.clock import check_zone
from pairgp.model.axis.durations import seconds_in
from pairgp.model.inputs.meaning import Meaning

TableLayout = Literal["wide", "long", "transposed", "grid"]
Aggregate = Literal["sum", "mean", "last", "count"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Separator = Literal["semicolon", "tab", "comma", "pipe", "aligned", "space"]
COLUMN_OPTIONS = ("input", "output", "key", "value", "known", "past", "event", "attribute")
_OPTION_NAMES = {"time": "input", "inputs": "input", "keys": "key", "attributes": "attribute"}
FORMATS_HINT = "Send CSV or other text, a workbook, Parquet or JSON, packed or not."


def _decimal_mark(word: object) -> object:
    return {"point": ".", "dot": ".", "comma": ","}.get(word, word) if isinstance(word, str) else word


DecimalMark = Annotated[Literal[".", ","], BeforeValidator(_decimal_mark)]
TextList = Annotated[Sequence[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


def _check_period(given: float | str) -> float | str:
    if isinstance(given, str):
        seconds_in(given)
    elif not 0 < given < 1e100:
        raise ValueError("give a positive number, or an ISO 8601 duration such as P1D")
    return given


class PeriodOptions(BaseModel):
    """The options that gather rows into periods and fill in absent ones. Series from JSON take them too."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    gather: Annotated[float | str, Field(union_mode="left_to_right"), AfterValidator(_check_period)] | None = Field(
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
    """How to read a file. Each option overrides one guess."""

    layout: TableLayout | None = Field(
        default=None,
        description="An output per column, per label, or per row. A `grid` has part of the time in its header.",
    )
    input: TextList = Field(default=(), description="The column of x. Repeat it for a date and a time, or dimensions.")
    output: TextList = Field(default=(), description="The column that names the outputs of a long or transposed table.")
    value: TextList = Field(default=(), description="The column of y. Repeat it for several.")
    key: TextList = Field(
        default=(), description="A column of keys, such as the store. Repeatable. The same as `output`."
    )
    known: TextList = Field(default=(), description="A column of drivers whose future is given. Repeatable.")
    past: TextList = Field(default=(), description="A column of drivers that are only observed. Repeatable.")
    event: TextList = Field(default=(), description="The column that is 1 where a unit failed, and otherwise 0.")
    attribute: TextList = Field(default=(), description="A column that is the same in all a series' rows. Repeatable.")
    exact: bool = Field(default=False, description="The readings have no noise, as a simulation's have none.")
    ignore: TextList = Field(default=(), description="A column that is not to be used. Repeatable.")
    missing: TextList = Field(
        default=(), description="A word or number that stands for a missing value, or `COLUMN=VALUE`. Repeatable."
    )
    date_order: DateOrder | None = Field(default=None, description="How to read a date such as 01/02/03.")
    decimal: DecimalMark | None = Field(default=None, description="The decimal mark.")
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
        """Return each `missing` entry as its column (None for all) and its value.

        A word such as <=0.5 names no column.
        """
        entries = [(entry.strip(), *entry.rpartition("=")[::2]) for entry in self.missing]
        return [(name.strip(), word.strip()) if name.strip("<>!= ") else (None, entry) for entry, name, word in entries]

    def missing_in(self, *names: str, named_only: bool = False) -> list[str]:
        """Return what stands for missing in the column or output that has one of these names.

        `named_only` leaves out the entries that name no column.
        """
        folded = {"*", *map(str.casefold, names)}
        return [
            word for name, word in self.missing_by_column if (name.casefold() in folded if name else not named_only)
        ]


ColumnNames = Any
"""One heading, or a list of them."""


class TableArguments(TypedDict, total=False):
    """What Python callers may say about a table. `time` is the option `input`, and a plural is singular there."""

    time: ColumnNames
    keys: ColumnNames
    value: ColumnNames
    known: ColumnNames
    past: ColumnNames
    inputs: ColumnNames
    event: ColumnNames
    attributes: ColumnNames
    exact: bool
    gather: float | str
    aggregate: Aggregate
    absent: Literal["missing", "zero"]


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    """Return the options for a Python caller's arguments. An argument that is None is not set."""
    if given.get("time") is not None and given.get("inputs") is not None:
        raise InvalidInput("`time` and `inputs` both name the input columns. Give one of them.")
    fields = {_OPTION_NAMES.get(name, name): argument for name, argument in given.items() if argument is not None}
    for name in fields.keys() & {*COLUMN_OPTIONS, "ignore"}:
        is_many = isinstance(fields[name], Iterable) and not isinstance(fields[name], str)
        fields[name] = [str(heading) for heading in (fields[name] if is_many else [fields[name]])]
    try:
        return ReadOptions(**fields)
    except ValidationError as error:
        fault = error.errors()[-1]
        raise InvalidInput(f"reading: {fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}.") from None


def usual_options(meanings: Mapping[str, Meaning], input_names: Sequence[str]) -> ReadOptions:
    """Return the roles that a stored table gave its columns, for reading rows that are added to it."""
    roles: dict[str, Any] = {
        role: list(
            dict.fromkeys(meaning.variable or name for name, meaning in meanings.items() if meaning.role == role)
        )
        for role in ("value", "known", "past", "event")
    }
    keys = key_names(meanings)
    attributes = list(dict.fromkeys(name for meaning in meanings.values() for name in meaning.attributes or ()))
    has_drivers = roles["known"] or roles["past"] or roles["event"] or attributes
    if not (has_drivers and keys):
        roles["value"] = []
    names_inputs = keys or has_drivers or len(input_names) > 1
    return ReadOptions(input=input_names if names_inputs else (), key=keys, attribute=attributes, **roles)


def key_names(meanings: Mapping[str, Meaning]) -> list[str]:
    """Return the name of every key that some output has, in order of first appearance."""
    return list(dict.fromkeys(key for meaning in meanings.values() for key in meaning.keys))


class UnreadableFile(InvalidInput):
    """The file holds no table that can be read."""

    code = "unreadable_file"


class UnknownColumn(InvalidInput):
    """An option names a column, `name`, that the table lacks."""

    def __init__(self, message: str, name: str) -> None:
        super().__init__(message)
        self.name = name


class AmbiguousFile(InvalidInput):
    """The file reads in more than one way, and `option` set to one of `choices` settles it."""

    code = "ambiguous_file"

    def __init__(self, cause: str, option: str, choices: Sequence[str]) -> None:
        super().__init__(f"{cause} Set the option {option} to one of {list_names(choices)}.")
        self.option = option
        self.choices = tuple(choices)
