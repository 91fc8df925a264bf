"""Cells to numbers: decimal and thousands marks, signs, units and flags."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from pairgp.model.plumbing.arrays import LARGEST_MAGNITUDE, Indices, Vector
from pairgp.tables.cells.cells import Cells
from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.shapes import NumberShape, number_shape, shape_of
from pairgp.tables.options import AmbiguousFile, ReadOptions, Separator
from pairgp.tables.reading import Journal, name_rows, quote

# The footnote letters of statistical offices: break, estimate, provisional and so on.
_FLAG = re.compile(r"(?!ns|us)[bcdefnprsuz]{1,3}|[EPRp]|\*+|#|\(.\)|\[.+\]")
_DIGITS = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "D": "e"}) for mark, other in (".,", ",.")
}


class NumberReader:
    """Reads a column by the decimal mark that it shows itself, or else by the one that the other columns show."""

    def __init__(
        self,
        columns: Sequence[Column],
        options: ReadOptions,
        usual: str | None,
        separator: Separator | None,
        journal: Journal,
    ) -> None:
        """The `usual` mark is that of the dataset's first file, and holds where this one shows none."""
        self._columns, self._options, self._separator, self._log = columns, options, separator, journal
        self._usual = usual

    @property
    def decimal(self) -> str:
        return self._options.decimal or ("," if self._shown == {","} else "." if self._shown else self._usual or ".")

    def read(self, column: Column) -> Vector:
        """NaN where a cell is no number."""
        if column.typed and column.typed.kind == "number":
            return np.where(np.abs(column.typed.values) <= LARGEST_MAGNITUDE, column.typed.values, np.nan)
        forms, cells = _forms(column.shapes, column.words), column.cells
        mark = self._options.decimal or self._mark_of(column, forms)
        affixes, values = self._harmless_affixes(column, forms), np.full(len(cells), np.nan)
        for shape, form in forms.items():
            is_stored, rows = cells.stored[cells.by_shape[shape]], cells.by_shape[shape]
            if form.affix in affixes and (mark in form.marks or not self._options.decimal) and not is_stored.all():
                values[rows] = _numbers(cells, shape, rows, form, mark if mark in form.marks else form.marks[0])
            if is_stored.any():
                values[rows[is_stored]] = _numbers(cells, shape, rows[is_stored], form, ".")
        return np.where(np.abs(values) <= LARGEST_MAGNITUDE, values, np.nan)

    def read_values(self, column: Column) -> Vector:
        """As `read`, with a warning for each kind of cell that is lost or scaled."""
        values = self.read(column)
        if len(lost := np.flatnonzero(np.isnan(values) & ~column.cells.are("empty"))):
            self._log.warn(
                "unreadable_values",
                f"In {quote(column.name)}, left out what is no finite number, such as {quote(column.cells[lost[0]])}: "
                f"{name_rows(np.unique(column.rows[lost]).tolist())}. Correct it, or name it in the option missing.",
            )
        for row, cell in islice(
            _typed_cells(column, [one for one, form in _forms(column.shapes, column.words).items() if form.power]), 1
        ):
            self._log.warn(
                "magnitudes_read",
                f"In {quote(column.name)}, K, M and B were read as thousands, millions and billions, as in "
                f"{quote(cell)} in row {row}.",
            )
        return values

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
        if self._usual and self._shown <= {self._usual}:
            return self._usual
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
            row, cell = next(_typed_cells(column, {shape for shape, form in forms.items() if form.affix}), (0, ""))
            self._log.warn(
                "marks_dropped",
                f"In {quote(column.name)}, numbers such as {quote(cell)} in row {row} lost their unit or flag.",
            )
        return affixes


def read_number(word: str) -> float | None:
    """A number that the user wrote in an option, with either decimal mark."""
    if not (form := number_shape(shape := shape_of(word))):
        return None
    mark = form.marks[0] if "." in word else form.marks[-1]
    return float(_numbers(Cells.of([word]), shape, np.zeros(1, np.int64), form, mark)[0])


def _forms(shapes: Iterable[str], words: Sequence[str] = ()) -> dict[str, NumberShape]:
    """In a column whose name has the `words` of a temperature, K is a unit."""
    forms = {shape: form for shape in shapes if (form := number_shape(shape))}
    if any(word.startswith(("temp", "kelvin")) for word in words):
        return {shape: replace(one, power=0, affix="K") if one.power == 3 else one for shape, one in forms.items()}
    return forms


def _typed_cells(column: Column, shapes: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The rows and cells of these shapes that were written as text."""
    positions = np.sort(np.concatenate([np.empty(0, np.int64), *(_typed(column, shape) for shape in shapes)]))
    return ((int(column.rows[at]), column.cells[at]) for at in positions)


def _typed(column: Column, shape: str) -> Indices:
    positions = column.cells.by_shape[shape]
    return positions[~column.cells.stored[positions]]


def _marks_shown(column: Column) -> set[str]:
    marks = set[str]()
    for shape, form in _forms(column.shapes).items():
        if form.has_mark and len(typed := _typed(column, shape)):
            mark = form.marks if len(form.marks) == 1 else "," if "," in shape else "."
            # No thousands start with a zero, so 0.125 shows its mark although its shape does not.
            if mark not in marks and (
                mark == form.marks or not (column.cells.characters(shape, typed)[:, form.digits.start] & 15).all()
            ):
                marks.add(mark)
    return marks


def _numbers(cells: Cells, shape: str, positions: Indices, form: NumberShape, mark: str) -> Vector:
    """Copies their digits into the plain spelling of their shape."""
    plain = shape[form.digits].translate(_DIGITS[mark])
    plain = "-" * form.negative + plain + (f"e{form.power}" if form.power else "")
    sources = [at for at in range(form.digits.start, form.digits.stop) if shape[at] == "9"]
    places = [at for at, character in enumerate(plain) if character == "9"][: len(sources)]
    spelled = np.tile(np.frombuffer(plain.encode(), np.uint8), (len(positions), 1))
    spelled[:, places] = cells.characters(shape, positions)[:, sources] & 15 | ord("0")
    return Cells.spelled(spelled).as_numbers()
