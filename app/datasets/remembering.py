"""Reads a file that is appended as its dataset's first file was read. Other processes run this, so it knows no HTTP."""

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

Options = TypeVar("Options", bound=ReadOptions)
_MEANING = ("gather", "aggregate", "absent", "missing")
"""What the rows mean. These hold for every append."""
_STRUCTURE = ("layout", "separator", "sheet", "header_row")
"""Where the table is. These hold for a file that has the dataset's columns there."""


def original_of(content: bytes, options: ReadOptions, table: Table) -> Original:
    """Return what is kept of a dataset's first file."""
    reading, codes = table.reading, {warning.code for warning in table.warnings}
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
        style, stated = original.style, ReadOptions.model_validate_json(original.options)
        # The order is of use only where a date could have been read in another.
        order = "".join(dict.fromkeys(letter for letter in style.date_format or "" if letter in "YMD")).lower()
        is_open = order in ("dmy", "mdy") or (order == "ymd" and "YYYY" not in (style.date_format or ""))
        found = {"decimal": stated.decimal or ("," if style.decimal == "," else None), **(style.found or {})}
        found |= {"separator": style.separator, "date_order": stated.date_order or (order if is_open else None)}
        return cls(dataset, stated, found)

    def completed(self, options: Options, *, is_file: bool) -> Options:
        """Return the options of an append, with the dataset's own where it gives none."""
        said = self.stated.model_dump(include={*_MEANING}, exclude_unset=True)
        if self.found.get("absent") == "zero":
            said["absent"] = "zero"
        if said.get("aggregate") == "count" and self.found.get("layout") and not is_file:
            said["aggregate"] = "sum"  # JSON holds counts, where the file had a row for each thing counted.
        return options.model_copy(update={name: said[name] for name in said.keys() - options.model_fields_set})

    def read(self, content: bytes, options: ReadOptions, settings: Settings) -> Table:
        """Read a file with the dataset's columns in their roles. Only one with other columns is guessed at again."""
        dataset, usual = self.dataset, self._usual()
        structure = {"layout": self.found.get("layout")} | self.stated.model_dump(
            include={*_STRUCTURE}, exclude_none=True
        )
        if options.key_columns and structure["layout"] == "wide":
            structure["layout"] = None
        alike = options.model_copy(
            update={name: own for name, own in structure.items() if getattr(options, name) is None}
        )
        if any(structure.values()):
            exact = usual.model_copy(
                update={"input": self.found.get("input") or usual.input, "value": self._variables()}
            )
            try:
                table = read_table(content, alike, settings, dataset.time_zone, exact)
                if self._has_own_columns(table):
                    if not self._has_more(table):
                        return table
                    options = alike.model_copy(update={"layout": options.layout or self.stated.layout})
            except InvalidInput as error:
                if isinstance(error, LimitExceeded):
                    raise
        table = read_table(content, options, settings, dataset.time_zone, usual)
        names = dataset.input.names
        if not options.input and table.input_names != names and {one.name for one in table.reading.columns} >= {*names}:
            # The dataset's own input columns beat a guess.
            return read_table(content, options.model_copy(update={"input": names}), settings, dataset.time_zone, usual)
        return table

    def _usual(self) -> ReadOptions:
        usual, variables = usual_options(self.dataset.meanings, self.dataset.input.names), self._variables()
        used = {*variables, *usual.known, *usual.past}
        writing = {name: self.found.get(name) for name in ("decimal", "date_order", "separator")}
        return usual.model_copy(
            update={
                **writing,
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

    def _has_own_columns(self, table: Table) -> bool:
        roles = {column.name.casefold(): column.role for column in table.reading.columns}
        keys = {key.casefold() for meaning in self.dataset.meanings.values() for key in meaning.keys}
        has_values = table.reading.layout in ("grid", "transposed") or self.stated.aggregate == "count"
        has_values = has_values or any(name.casefold() in roles for name in self._variables())
        return has_values and keys <= roles.keys() and table.input_kind == self.dataset.input.kind

    def _has_more(self, table: Table) -> bool:
        """Whether a wide or long table has a column that the first lacked, or one that may now tell series apart."""
        known = {name.casefold() for name in (*self._usual().ignore, *self.found.get("remarks", ()))}
        unused = {one.name.casefold() for one in table.reading.columns if one.role == "ignored" and one.kind != "empty"}
        repeats = any(warning.code == "inputs_repeat" for warning in table.warnings)
        return table.reading.layout in ("wide", "long") and bool(unused - known or (unused and repeats))


def read_upload_file(content: bytes, options: ReadOptions, settings: Settings, first: FirstReading | None) -> Table:
    """Read a dataset's first file, or a later one. The reply has no places of cells, which are slow to hand over."""
    table = first.read(content, options, settings) if first else read_table(content, options, settings)
    return replace(table, placements={}, lines=table.lines[:0])
