"""What a caller may say about a file, and the errors that ask for it."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pairgp.errors import InvalidInput, list_names
from pairgp.model.axis.clock import check_zone

Layout = Literal["wide", "long", "transposed", "grid"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Separator = Literal["semicolon", "tab", "comma", "pipe", "aligned", "space"]
SEND_A_TABLE = "Send CSV or other text, a workbook, Parquet or JSON, packed or not."


def _mark(word: object) -> object:
    return {"point": ".", "dot": ".", "comma": ","}.get(word, word) if isinstance(word, str) else word


Mark = Annotated[Literal[".", ","], BeforeValidator(_mark)]
Texts = Annotated[Sequence[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class ReadOptions(BaseModel):
    """Each option overrides one guess."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    layout: Layout | None = Field(
        default=None,
        description="An output per column, per label, or per row. A `grid` has part of the time in its header.",
    )
    input: Texts = Field(default=(), description="The column of x. Repeat it for a date and a time, or dimensions.")
    output: Texts = Field(default=(), description="The column that names the outputs of a long or transposed table.")
    value: Texts = Field(default=(), description="The column of y. Repeat it for several.")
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
    def missing_by_column(self) -> list[tuple[str | None, str]]:
        """Each entry's column, or None for all, and its value. A word such as <=0.5 names no column."""
        entries = [(entry.strip(), *entry.rpartition("=")[::2]) for entry in self.missing]
        return [(name.strip(), word.strip()) if name.strip("<>!= ") else (None, entry) for entry, name, word in entries]

    def missing_in(self, *names: str, named_only: bool = False) -> list[str]:
        """What stands for missing in the column or output of these names."""
        own = {"*", *map(str.casefold, names)}
        return [word for name, word in self.missing_by_column if (name.casefold() in own if name else not named_only)]


class UnreadableFile(InvalidInput):
    code = "unreadable_file"


class AmbiguousFile(InvalidInput):
    """The file reads in more than one way, and `option` set to one of `choices` settles it."""

    code = "ambiguous_file"

    def __init__(self, cause: str, option: str, choices: Sequence[str]) -> None:
        super().__init__(f"{cause} Set the option {option} to one of {list_names(choices)}.")
        self.option, self.choices = option, tuple(choices)
