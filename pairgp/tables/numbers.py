"""Cells to numbers: decimal and thousands marks, signs, units and flags."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from pairgp.model.arrays import LARGEST_MAGNITUDE, Vector
from pairgp.tables.columns import Column
from pairgp.tables.grid import StoredNumber
from pairgp.tables.options import AmbiguousFile, ReadOptions, Separator
from pairgp.tables.reading import Journal, name_rows, quote
from pairgp.tables.shapes import PLAIN, NumberShape, kind_of, kind_of_shape, number_shape, shapes_of

# The footnote letters of statistical offices: break, estimate, provisional and so on.
_FLAG = re.compile(r"(?!ns|us)[bcdefnprsuz]{1,3}|[EPRp]|\*+|#|\(.\)|\[.+\]")
_DIGITS = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "D": "e"}) for mark, other in (".,", ",.")
}


class NumberReader:
    """Reads a column by the decimal mark that it shows itself, or else by the one that the other columns show."""

    def __init__(
        self, columns: Sequence[Column], options: ReadOptions, separator: Separator | None, journal: Journal
    ) -> None:
        self._columns, self._options, self._separator, self._log = columns, options, separator, journal

    @property
    def decimal(self) -> str:
        return self._options.decimal or ("," if self._shown == {","} else ".")

    def read(self, column: Column) -> Vector:
        """NaN where a cell is no number."""
        forms = _forms(column.shapes)
        mark = self._options.decimal or self._mark_of(column, forms)
        affixes = self._harmless_affixes(column, forms)
        readers: dict[str, Callable[[str], float]] = dict.fromkeys(column.shapes, _no_number)
        for shape, form in forms.items():
            if form.affix in affixes and (mark in form.marks or not self._options.decimal):
                readers[shape] = _reader(form, mark if mark in form.marks else form.marks)
        pairs = zip(column.cells, shapes_of(column.cells), strict=True)
        values = np.fromiter(
            (float(cell) if type(cell) is StoredNumber else readers[shape](cell) for cell, shape in pairs), np.float64
        )
        return np.where(np.abs(values) <= LARGEST_MAGNITUDE, values, np.nan)

    def read_values(self, column: Column) -> Vector:
        """As `read`, but without the stand-ins for missing, and with a warning for each kind of cell that is lost."""
        values = self.read(column)
        lost = [at for at in np.flatnonzero(np.isnan(values)).tolist() if kind_of(column.cells[at]) != "empty"]
        if lost:
            self._log.warn(
                "unreadable_values",
                f"In {quote(column.name)}, left out what is no finite number, such as {quote(column.cells[lost[0]])}: "
                f"{name_rows([column.rows[at] for at in lost])}. Correct it, or name it in the option missing.",
            )
        return np.where(np.isin(values, self._stand_ins), np.nan, values)

    @cached_property
    def _stand_ins(self) -> list[float]:
        words = [word.strip() for word in self._options.missing]
        return [
            _reader(form, form.marks[0] if "." in word else form.marks[-1])(word)
            for word, shape in zip(words, shapes_of([word.replace("\0", " ") for word in words]), strict=True)
            if (form := _forms([shape]).get(shape))
        ]

    @cached_property
    def _shown(self) -> set[str]:
        return {mark for column in self._columns if column.kind == "number" for mark in _marks_shown(column)}

    def _mark_of(self, column: Column, forms: dict[str, NumberShape]) -> str:
        own = _marks_shown(column)
        if len(own) == 1:
            return own.pop()
        doubtful = {shape for shape, form in forms.items() if form.has_mark and len(form.marks) == 2}
        found = next(_typed_cells(column, doubtful), None)
        if found is None:
            return "."
        row, cell = found
        written = "," if "," in cell else "."
        place = f"{quote(cell)} in row {row} of {quote(column.name)}"
        if not own and len(self._shown) == 1:
            (mark,) = self._shown
            if mark == written:
                return mark
        elif not own and self._separator == "comma":
            mark = "."
            if mark == written:
                return mark
        # A column of 1.234 and 2.345 has three decimals. One of 987 and 1.234 may well have thousands.
        elif not own and written == "." and not {"999", "-999"} & column.shapes.keys():
            mark = "."
            if self._separator != "semicolon":
                return mark
        else:
            raise AmbiguousFile(f"The mark in {place} may be for decimals or for thousands.", "decimal", ".,")
        self._log.warn(
            "decimal_guessed",
            f"The mark in {place} was read as a {'decimal' if mark == written else 'thousands'} mark. "
            "If it is not, set the option decimal.",
        )
        return mark

    def _harmless_affixes(self, column: Column, forms: dict[str, NumberShape]) -> set[str]:
        """Flags, or one unit throughout. Mixed units, such as kB and MB, cannot be dropped."""
        affixes = {form.affix for form in forms.values()}
        written = sorted(affixes - {""})
        is_symbol = len(written) == 1 and not written[0].isalpha()
        if not (len(affixes) == 1 or is_symbol or all(map(_FLAG.fullmatch, written))):
            return {""}
        if written:
            row, cell = next(_typed_cells(column, {shape for shape, form in forms.items() if form.affix}))
            self._log.warn(
                "marks_dropped",
                f"In {quote(column.name)}, numbers such as {quote(cell)} in row {row} lost their unit or flag.",
            )
        return affixes


def _forms(shapes: Iterable[str]) -> dict[str, NumberShape]:
    return {shape: form for shape in shapes if kind_of_shape(shape) == "number" and (form := number_shape(shape))}


def _typed_cells(column: Column, shapes: set[str]) -> Iterator[tuple[int, str]]:
    """The rows and cells of these shapes that were written as text."""
    if shapes:
        for row, cell, shape in zip(column.rows, column.cells, shapes_of(column.cells), strict=True):
            if shape in shapes and type(cell) is not StoredNumber:
                yield row, cell


def _marks_shown(column: Column) -> set[str]:
    forms = {shape: form for shape, form in _forms(column.shapes).items() if form.has_mark}
    marks = set()
    for mark in ".,":
        certain = {shape for shape, form in forms.items() if form.marks == mark}
        possible = {shape for shape, form in forms.items() if len(form.marks) == 2 and mark in shape}
        # No thousands start with a zero, so 0.125 shows its mark although its shape does not.
        if any(_typed_cells(column, certain)) or any(
            cell.lstrip("-−+($€£ ").startswith("0") for _, cell in _typed_cells(column, possible)
        ):
            marks.add(mark)
    return marks


def _no_number(cell: str) -> float:
    return math.nan


def _reader(form: NumberShape, mark: str) -> Callable[[str], float]:
    sign, digits = -1 if form.negative else 1, _DIGITS[mark]

    def read(cell: str) -> float:
        if form.is_plain and mark == "." and cell.isascii():
            return float(cell)
        return sign * float(cell[form.digits].translate(PLAIN).translate(digits))

    return read
