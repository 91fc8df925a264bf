"""Reads an appended file in the way that its dataset's first file was read.

Child processes run this, so it imports nothing of HTTP.
"""

import zlib
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pairgp.errors import InvalidInput, LimitExceeded
from pairgp.settings import Settings
from pairgp.store.datasets import Dataset
from pairgp.store.originals import FileStyle, Original
from pairgp.tables import ReadOptions, Table, read_table
from pairgp.tables.formats.opening import is_plain
from pairgp.tables.options import usual_options

OptionsT = TypeVar("OptionsT", bound=ReadOptions)
_ROW_MEANING_OPTIONS = ("gather", "aggregate", "absent", "missing")
"""The options that say what the rows mean. They hold for every append."""
_LAYOUT_OPTIONS = ("layout", "separator", "sheet", "header_row")
"""The options that say where the table is. They hold for a file that has the dataset's columns there."""


def original_of(content: bytes, options: ReadOptions, table: Table) -> Original:
    """Return what is kept of a dataset's first file: how it was read and, for a plain text table, its content."""
    reading = table.reading
    codes = {warning.code for warning in table.warnings}
    inputs = [column.name for column in reading.columns if column.role == "input" and "inputs_paired" not in codes]
    unused = [column for column in reading.columns if column.role == "ignored"]
    # A file of whole numbers says nothing of its decimal mark.
    has_mark = options.decimal or reading.decimal == "," or any((series.y % 1).any() for series in table.series)
    is_laid_out = reading.format != "prometheus" and (inputs or reading.layout == "transposed")
    found = {
        "layout": reading.layout if is_laid_out else None,
        "input": sorted(inputs, key=" ".join(table.input_names).find),
        "decimal": reading.decimal if has_mark else None,
        "missing": list(table.codes),
        "absent": "zero" if "blanks_as_zeros" in codes else "missing",
        "ignore": [column.name for column in unused if column.kind == "number"],
        "remarks": [column.name for column in unused if column.kind not in ("number", "empty")],
    }
    is_kept = reading.format == "text" and reading.layout in ("wide", "long") and is_plain(content)
    style = FileStyle(reading.separator, reading.decimal, reading.date_format, found)
    return Original(style, options.model_dump_json(exclude_unset=True), zlib.compress(content, 1) if is_kept else None)


@dataclass(frozen=True)
class FirstReading:
    """How a dataset was read: the options that its caller `stated`, and what the reader `found`."""

    dataset: Dataset
    stated: ReadOptions
    found: dict[str, Any]

    @classmethod
    def of(cls, dataset: Dataset, original: Original | None) -> "FirstReading":
        if original is None:
            return cls(dataset, ReadOptions(), {})
        style = original.style
        stated = ReadOptions.model_validate_json(original.options)
        # The order of day, month and year is kept only if the dates could have been read in another.
        order = "".join(dict.fromkeys(letter for letter in style.date_format or "" if letter in "YMD")).lower()
        is_ambiguous = order in ("dmy", "mdy") or (order == "ymd" and "YYYY" not in (style.date_format or ""))
        found = {"decimal": stated.decimal or ("," if style.decimal == "," else None), **(style.found or {})}
        found |= {"separator": style.separator, "date_order": stated.date_order or (order if is_ambiguous else None)}
        return cls(dataset, stated, found)

    def completed(self, options: OptionsT, *, is_file: bool) -> OptionsT:
        """Return the options of an append, with those of the dataset's first upload where it gives none."""
        inherited = self.stated.model_dump(include={*_ROW_MEANING_OPTIONS}, exclude_unset=True)
        if self.found.get("absent") == "zero":
            inherited["absent"] = "zero"
        if inherited.get("aggregate") == "count" and self.found.get("layout") and not is_file:
            inherited["aggregate"] = "sum"  # JSON holds counts, where the file had a row for each thing counted.
        return options.model_copy(
            update={name: inherited[name] for name in inherited.keys() - options.model_fields_set}
        )

    def read(self, content: bytes, options: ReadOptions, settings: Settings) -> Table:
        """Read a file with the dataset's columns in their roles. Roles are guessed again only if its columns differ."""
        dataset = self.dataset
        defaults = self._default_options()
        layout = {"layout": self.found.get("layout")} | self.stated.model_dump(
            include={*_LAYOUT_OPTIONS}, exclude_none=True
        )
        if options.key_columns and layout["layout"] == "wide":
            layout["layout"] = None
        same_layout = options.model_copy(
            update={name: value for name, value in layout.items() if getattr(options, name) is None}
        )
        if any(layout.values()):
            same_columns = defaults.model_copy(
                update={"input": self.found.get("input") or defaults.input, "value": self._variables()}
            )
            try:
                table = read_table(content, same_layout, settings, dataset.time_zone, same_columns)
                if self._has_dataset_columns(table):
                    if not self._has_extra_columns(table):
                        return table
                    options = same_layout.model_copy(update={"layout": options.layout or self.stated.layout})
            except InvalidInput as error:
                if isinstance(error, LimitExceeded):
                    raise
        table = read_table(content, options, settings, dataset.time_zone, defaults)
        names = dataset.input.names
        if (
            not options.input
            and table.input_names != names
            and {column.name for column in table.reading.columns} >= {*names}
        ):
            # The dataset's own input columns beat a guess.
            return read_table(
                content, options.model_copy(update={"input": names}), settings, dataset.time_zone, defaults
            )
        return table

    def _default_options(self) -> ReadOptions:
        """Return the reader's defaults for an append, from the dataset's series and its first file."""
        usual = usual_options(self.dataset.meanings, self.dataset.input.names)
        variables = self._variables()
        used = {*variables, *usual.known, *usual.past}
        notation = {name: self.found.get(name) for name in ("decimal", "date_order", "separator")}
        return usual.model_copy(
            update={
                **notation,
                "encoding": self.stated.encoding,
                "missing": self.found.get("missing", ()),
                "input": self.stated.input or usual.input,
                "key": self.stated.key_columns or usual.key,
                "value": variables if self.stated.value else usual.value,
                "ignore": [name for name in (*self.stated.ignore, *self.found.get("ignore", ())) if name not in used],
            }
        )

    def _variables(self) -> list[str]:
        meanings = self.dataset.meanings.items()
        return list(dict.fromkeys(meaning.variable or name for name, meaning in meanings if meaning.role == "value"))

    def _has_dataset_columns(self, table: Table) -> bool:
        roles = {column.name.casefold(): column.role for column in table.reading.columns}
        keys = {key.casefold() for meaning in self.dataset.meanings.values() for key in meaning.keys}
        has_values = table.reading.layout in ("grid", "transposed") or self.stated.aggregate == "count"
        has_values = has_values or any(name.casefold() in roles for name in self._variables())
        return has_values and keys <= roles.keys() and table.input_kind == self.dataset.input.kind

    def _has_extra_columns(self, table: Table) -> bool:
        """Return whether a wide or long table has a new column, or an ignored one that may now tell series apart."""
        known = {name.casefold() for name in (*self._default_options().ignore, *self.found.get("remarks", ()))}
        unused = {
            column.name.casefold()
            for column in table.reading.columns
            if column.role == "ignored" and column.kind != "empty"
        }
        repeats = any(warning.code == "inputs_repeat" for warning in table.warnings)
        return table.reading.layout in ("wide", "long") and bool(unused - known or (unused and repeats))


def read_upload_file(content: bytes, options: ReadOptions, settings: Settings, first: FirstReading | None) -> Table:
    """Read a dataset's first file, or a later one.

    The cells' positions are left out of the table, because they are slow to pass between processes.
    """
    table = first.read(content, options, settings) if first else read_table(content, options, settings)
    return replace(table, placements={}, lines=table.lines[:0])
