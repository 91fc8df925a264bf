"""Reads cells as numbers, with their decimal and thousands marks, signs, units and flags."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pairgp.model.plumbing.arrays import LARGEST_MAGNITUDE, Indices, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column, of_kind
from pairgp.tables.cells.shapes import NumberShape, number_shape, shape_of
from pairgp.tables.options import AmbiguousFile, ReadOptions, Separator
from pairgp.tables.reading import Journal, name_rows, quote

# The footnote letters of statistical offices: break, estimate, provisional and so on.
_FOOTNOTE_FLAG = re.compile(r"(?!ns|us)[bcdefnprsuz]{1,3}|[EPRp]|\*+|#|\(.\)|\[.+\]")
_TO_PLAIN_DIGITS = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "D": "e"}) for mark, other in (".,", ",.")
}


@dataclass
class NumberReader:
    """A reader of one table's numbers.

    It reads a column by the decimal mark that the column shows itself, or else by the one that the others show.
    """

    columns: Sequence[Column]
    options: ReadOptions
    usual: str | None
    """The mark of the dataset's first file, which holds where this one shows none."""
    separator: Separator | None
    journal: Journal

    @property
    def decimal(self) -> str:
        """Return the decimal mark of the table as a whole."""
        if self.options.decimal:
            return self.options.decimal
        return "," if self._table_marks == {","} else "." if self._table_marks else self.usual or "."

    def read(self, column: Column) -> Vector:
        """Return a column's numbers, with NaN where a cell is no number or is too large."""
        values = column.typed.values if column.typed and column.typed.kind == "number" else self._parse(column)
        return np.where(np.abs(values) <= LARGEST_MAGNITUDE, values, np.nan)

    def read_values(self, column: Column) -> Vector:
        """Read a column as `read` does, and warn of each kind of cell that is lost or scaled."""
        values = self.read(column)
        lost = np.flatnonzero(np.isnan(values) & ~column.cells.are("empty"))
        if len(lost):
            self.journal.warn(
                "unreadable_values",
                f"In {quote(column.name)}, left out what is no finite number, such as {quote(column.cells[lost[0]])}: "
                f"{name_rows(np.unique(column.rows[lost]).tolist())}. Correct it, or name it in the option missing.",
            )
        if scaled := _first_written(column, [shape for shape, form in _number_shapes(column).items() if form.power]):
            row, cell = scaled
            self.journal.warn(
                "magnitudes_read",
                f"In {quote(column.name)}, K, M and B were read as thousands, millions and billions, as in "
                f"{quote(cell)} in row {row}.",
            )
        return values

    def _parse(self, column: Column) -> Vector:
        forms = _number_shapes(column)
        cells = column.cells
        mark = self.options.decimal or self._mark_of(column, forms)
        affixes = self._harmless_affixes(column, forms)
        values = np.full(len(cells), np.nan)
        for shape, form in forms.items():
            rows = cells.by_shape[shape]
            is_stored = cells.stored[rows]
            if form.affix in affixes and (mark in form.marks or not self.options.decimal) and not is_stored.all():
                values[rows] = _parse_numbers(cells, shape, rows, form, mark if mark in form.marks else form.marks[0])
            if is_stored.any():
                values[rows[is_stored]] = _parse_numbers(cells, shape, rows[is_stored], form, ".")
        return values

    @cached_property
    def _table_marks(self) -> set[str]:
        return {mark for column in of_kind(self.columns, "number") for mark in _marks_shown(column)}

    def _mark_of(self, column: Column, forms: dict[str, NumberShape]) -> str:
        """Return a column's decimal mark.

        Warn if it is a guess, and raise `AmbiguousFile` if there is nothing to go by.
        """
        marks = _marks_shown(column)
        if len(marks) == 1:
            return marks.pop()
        doubtful = {shape for shape, form in forms.items() if form.has_mark and len(form.marks) == 2}
        found = _first_written(column, doubtful)
        if found is None:
            return "."
        if self.usual and self._table_marks <= {self.usual}:
            return self.usual
        row, cell = found
        written = "," if "," in cell else "."
        place = f"{quote(cell)} in row {row} of {quote(column.name)}"
        if not marks and (len(self._table_marks) == 1 or self.separator == "comma"):
            mark = min(self._table_marks) if len(self._table_marks) == 1 else "."
            is_sure = mark == written
        # A column of 1.234 and 2.345 has three decimals. One of 987 and 1.234 may well have thousands.
        elif not marks and written == "." and not {"999", "-999"} & column.shapes.keys():
            mark = "."
            is_sure = self.separator != "semicolon"
        else:
            raise AmbiguousFile(f"The mark in {place} may be for decimals or for thousands.", "decimal", ".,")
        if not is_sure:
            self.journal.warn(
                "decimal_guessed",
                f"The mark in {place} was read as a {'decimal' if mark == written else 'thousands'} mark. "
                "If it is not, set the option decimal.",
            )
        return mark

    def _harmless_affixes(self, column: Column, forms: dict[str, NumberShape]) -> set[str]:
        """Return the affixes that can be dropped: flags, or one unit throughout.

        Mixed units, such as kB and MB, cannot.
        """
        affixes = {form.affix for form in forms.values()}
        written = sorted(affixes - {""})
        is_symbol = len(written) == 1 and not written[0].isalpha()
        if not (len(affixes) == 1 or is_symbol or all(map(_FOOTNOTE_FLAG.fullmatch, written))):
            return {""}
        if written:
            row, cell = _first_written(column, {shape for shape, form in forms.items() if form.affix}) or (0, "")
            self.journal.warn(
                "marks_dropped",
                f"In {quote(column.name)}, numbers such as {quote(cell)} in row {row} lost their unit or flag.",
            )
        return affixes


def read_number(word: str) -> float | None:
    """Read a number that the user wrote in an option, with either decimal mark."""
    shape = shape_of(word)
    if not (form := number_shape(shape)):
        return None
    mark = form.marks[0] if "." in word else form.marks[-1]
    return float(_parse_numbers(Cells.of([word]), shape, np.zeros(1, np.int64), form, mark)[0])


def without_nans(values: Vector) -> Vector:
    return values[~np.isnan(values)]


def _number_shapes(column: Column) -> dict[str, NumberShape]:
    """Return how each shape of the column that is a number spells it. In a column of temperatures, K is a unit."""
    forms = {shape: form for shape in column.shapes if (form := number_shape(shape))}
    if any(word.startswith(("temp", "kelvin")) for word in column.words):
        return {shape: replace(form, power=0, affix="K") if form.power == 3 else form for shape, form in forms.items()}
    return forms


def _first_written(column: Column, shapes: Iterable[str]) -> tuple[int, str] | None:
    """Return the row and the text of the first cell that has one of these shapes and is no stored number."""
    at = min((position for shape in shapes for position in _written_positions(column, shape)[:1]), default=None)
    return None if at is None else (int(column.rows[at]), column.cells[at])


def _written_positions(column: Column, shape: str) -> Indices:
    """Return the positions of a shape's cells that the file holds as text, and not as numbers."""
    positions = column.cells.by_shape[shape]
    return positions[~column.cells.stored[positions]]


def _marks_shown(column: Column) -> set[str]:
    """Return the decimal marks that some cell of the column proves."""
    marks = set[str]()
    for shape, form in _number_shapes(column).items():
        if form.has_mark and len(written := _written_positions(column, shape)):
            mark = form.marks if len(form.marks) == 1 else "," if "," in shape else "."
            # No thousands start with a zero, so 0.125 shows its mark although its shape does not.
            if mark not in marks and (
                mark == form.marks or not (column.cells.characters(shape, written)[:, form.digits.start] & 15).all()
            ):
                marks.add(mark)
    return marks


def _parse_numbers(cells: Cells, shape: str, positions: Indices, form: NumberShape, mark: str) -> Vector:
    """Parse cells of one shape, by copying their digits into the plain spelling of that shape."""
    plain = shape[form.digits].translate(_TO_PLAIN_DIGITS[mark])
    plain = ("-" if form.negative else "") + plain + (f"e{form.power}" if form.power else "")
    sources = [at for at in range(form.digits.start, form.digits.stop) if shape[at] == "9"]
    places = [at for at, character in enumerate(plain) if character == "9"][: len(sources)]
    spelled = np.tile(np.frombuffer(plain.encode(), np.uint8), (len(positions), 1))
    spelled[:, places] = cells.characters(shape, positions)[:, sources] & 15 | ord("0")
    return Cells.spelled(spelled).as_numbers()
