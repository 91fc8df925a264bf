"""Millions of cells in one Arrow array. Work is done once for each shape, and not for each cell.

Arrays are made from buffers, because `pyarrow.array` imports pandas wherever that is installed.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.tables.cells.shapes import CellKind, kind_of_shape, shape_of

Characters = NDArray[np.unsignedinteger[Any]]
CodedTexts = tuple[Sequence[str], NDArray[np.int32]]
"""Distinct texts, and which of them each cell has."""

_CELLS_PER_BATCH = 10_000
_SHAPES_PER_BATCH = 1 << 16
_POOL = pa.system_memory_pool()  # Arrow's default pool keeps freed memory, which NumPy then cannot use.
_DIGITS_AS_NINES = bytes.maketrans(b"012345678", b"999999999")


class StoredNumber(str):
    """A number that a file holds as one, so that no decimal mark has to be guessed."""

    __slots__ = ()


class Cells:
    """An immutable sequence of cells' texts. `stored` marks those that the file holds as numbers."""

    def __init__(
        self, texts: pa.LargeStringArray, stored: Flags | None = None, coded_shapes: CodedTexts | None = None
    ) -> None:
        """Wrap an Arrow array. `coded_shapes` has the cells' shapes, if they are known already."""
        self.texts = texts
        self._coded_shapes = coded_shapes
        self.stored = np.zeros(len(texts), bool) if stored is None else stored

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        whole = "".join(cells)
        sizes = map(len, cells if whole.isascii() else (cell.encode(errors="replace") for cell in cells))
        offsets = np.append(0, np.fromiter(sizes, np.int64, len(cells)).cumsum())
        has_stored = StoredNumber in set(map(type, cells))
        stored = np.array([type(cell) is StoredNumber for cell in cells]) if has_stored else None
        return cls(_string_array(offsets, whole.encode(errors="replace")), stored)

    @classmethod
    def within(cls, content: bytes, offsets: Indices) -> "Cells":
        """Return the pieces of UTF-8 text between these offsets, without copying them."""
        return cls(_string_array(offsets, content))

    @classmethod
    def spelled(cls, characters: Characters) -> "Cells":
        """Return cells made from ASCII codes, of shape (cells, characters)."""
        count, length = characters.shape
        return cls.within(np.ascontiguousarray(characters, np.uint8).tobytes(), np.arange(count + 1) * length)

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        return cls(pa.concat_arrays([part.texts for part in parts]), np.concatenate([part.stored for part in parts]))

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, position: int) -> str:
        text: str = self.texts[position].as_py()
        return text

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self), _CELLS_PER_BATCH):
            yield from self.between(first, first + _CELLS_PER_BATCH)

    def between(self, first: int, end: int) -> list[str]:
        texts: list[str] = self.texts[first:end].to_pylist()
        return texts

    def take(self, positions: Indices) -> "Cells":
        places = pa.py_buffer(np.ascontiguousarray(positions, np.int64))
        texts = pc.take(
            self.texts, pa.Array.from_buffers(pa.int64(), len(positions), [None, places]), memory_pool=_POOL
        )
        return Cells(
            texts,
            self.stored[positions],
            self._coded_shapes and (self._coded_shapes[0], self._coded_shapes[1][positions]),
        )

    def split(self, separator: str) -> tuple["Cells", Indices]:
        """Return the pieces of all the cells, and where each cell's pieces start among them."""
        pieces = pc.split_pattern(self.texts, separator, memory_pool=_POOL)
        return Cells(pieces.values), np.frombuffer(pieces.buffers()[1], np.int32, len(self) + 1).astype(np.int64)

    def trimmed(self) -> "Cells":
        codes = np.frombuffer(self._bytes, np.uint8)
        if codes.min(initial=127) > ord(" ") and codes.max(initial=0) < 128:
            return self
        return Cells(pc.utf8_trim_whitespace(self.texts, memory_pool=_POOL), self.stored)

    def without(self, words: Iterable[str]) -> "Cells":
        """Return the cells with these words emptied, in any letter case."""
        texts, codes = self.distinct
        folded = {word.casefold() for word in words}
        kept = Cells.of(["" if text.casefold() in folded else text for text in texts]).take(codes.astype(np.int64))
        return Cells(kept.texts, self.stored)

    @property
    def sizes(self) -> Indices:
        """Return each cell's length in bytes."""
        return np.diff(self._offsets)

    @property
    def are_filled(self) -> Flags:
        return self._offsets[1:] > self._offsets[:-1]

    @cached_property
    def distinct(self) -> CodedTexts:
        """Return the distinct texts in order of first appearance, and which of them each cell has."""
        return _dictionary_encode(self.texts)

    @cached_property
    def by_shape(self) -> dict[str, Indices]:
        """Return the positions of each shape's cells."""
        shapes, codes = self._shapes()
        order = np.argsort(codes.astype(np.uint16) if len(shapes) < 1 << 16 else codes, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else []
        return {shapes[codes[group[0]]]: group for group in groups}

    def are(self, kind: CellKind) -> Flags:
        """Mark the cells of one kind."""
        shapes, codes = self._shapes()
        return np.array([kind_of_shape(shape) == kind for shape in shapes], bool)[codes]

    def characters(self, shape: str, positions: Indices) -> Characters:
        """Return the character codes of some cells of one shape, as an array of (positions, characters).

        The low four bits of a digit's code are its value, also for a full-width digit.
        """
        selected = self if len(positions) == len(self) else Cells(self.texts).take(positions)
        if len(selected._bytes) == len(positions) * len(shape):
            return np.frombuffer(selected._bytes, np.uint8).reshape(len(positions), len(shape))
        return np.array(list(selected)).view(np.uint32).reshape(len(positions), len(shape))

    def as_numbers(self) -> Vector:
        """Parse the cells, each of which must be a plain number."""
        return np.frombuffer(self.texts.cast(pa.float64()).buffers()[1], np.float64, len(self))

    def _shapes(self) -> CodedTexts:
        """Return the distinct shapes, and which of them each cell has."""
        if self._coded_shapes is None:
            shapes: dict[str, int] = {}
            merged = np.empty(len(self), np.int32)
            offsets = self._offsets - self._offsets[0]
            content = self._bytes
            for first in range(0, len(self), _SHAPES_PER_BATCH):
                edges = offsets[first : first + _SHAPES_PER_BATCH + 1]
                nines = bytes(content[edges[0] : edges[-1]]).translate(_DIGITS_AS_NINES)
                rough, codes = _dictionary_encode(_string_array(edges - edges[0], nines))
                known = np.array([shapes.setdefault(shape_of(text), len(shapes)) for text in rough], np.int32)
                merged[first : first + len(codes)] = known[codes]
            self._coded_shapes = list(shapes), merged
        return self._coded_shapes

    @property
    def _offsets(self) -> Indices:
        return np.frombuffer(self.texts.buffers()[1], np.int64, len(self) + 1, 8 * self.texts.offset)

    @property
    def _bytes(self) -> memoryview:
        return memoryview(self.texts.buffers()[2] or b"")[self._offsets[0] : self._offsets[-1]]


def _string_array(offsets: Indices, content: bytes) -> pa.LargeStringArray:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(content))


def _dictionary_encode(texts: pa.LargeStringArray) -> CodedTexts:
    coded = pc.dictionary_encode(texts, memory_pool=_POOL)
    return coded.dictionary.to_pylist(), np.frombuffer(coded.indices.buffers()[1] or b"", np.int32, len(texts))


EMPTY_CELL = Cells.of([""])
