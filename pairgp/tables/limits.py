"""Refuses a table as soon as it is known to be too large, before its cells or series fill memory."""

from pairgp.errors import LimitExceeded
from pairgp.settings import Settings

MOST_COLUMNS = 100_000
_CELLS_PER_POINT = 3
"""As in a long table: a name, an input and a value."""
_SPARE = 100_000
"""Rows or cells that hold no point, such as headers, notes and unused columns."""
_MARKUP_PER_BYTE = 4
"""A workbook's XML is several times the size of the same table as text."""


class Limits:
    def __init__(self, settings: Settings, file_bytes: int) -> None:
        self._settings, self._file_bytes = settings, file_bytes

    @property
    def most_unpacked(self) -> int:
        return self._settings.max_body_bytes

    def check_unpacked(self, size: int) -> None:
        _check(size, self.most_unpacked, f"The file unpacks to {size:,} bytes or more", "MAX_BODY_BYTES")

    def check_markup(self, size: int) -> None:
        _check(size, _MARKUP_PER_BYTE * self.most_unpacked, f"The workbook unpacks to {size:,} bytes", "MAX_BODY_BYTES")

    def check_text(self, size: int) -> None:
        """A format that stores a text once may use it in any number of cells."""
        limit = max(_MARKUP_PER_BYTE * self.most_unpacked, self._file_bytes)
        _check(size, limit, f"The cells unpack to {size:,} bytes or more", "MAX_BODY_BYTES")

    def check_cells(self, cells: int, fact: str | None = None) -> None:
        limit = _CELLS_PER_POINT * self._settings.max_points + _SPARE
        _check(cells, limit, fact or f"The table has {cells:,} cells", "MAX_POINTS")

    def check_extent(self, rows: int, columns: int) -> None:
        if columns > MOST_COLUMNS:
            raise LimitExceeded(f"A row has over {MOST_COLUMNS:,} cells. Use the long layout, or split the file.")
        _check(rows, self._settings.max_points + _SPARE, f"The table has {rows:,} rows", "MAX_POINTS")
        self.check_cells(rows * columns, f"The table spans {rows:,} rows by {columns:,} columns of cells")

    def check_outputs(self, outputs: int) -> None:
        _check(outputs, self._settings.max_outputs, f"The table has {outputs:,} outputs or more", "MAX_OUTPUTS")

    def check_points(self, points: int, dimensions: int) -> None:
        settings, fact = self._settings, f"The table has {points:,} points or more"
        _check(dimensions, settings.max_dimensions, f"The table has {dimensions:,} input dimensions", "MAX_DIMENSIONS")
        _check(points, settings.max_points, fact, "MAX_POINTS")
        _check(points * dimensions, settings.max_coordinates, f"{fact}, of {dimensions} coordinates", "MAX_COORDINATES")


def _check(count: int, limit: int, fact: str, variable: str) -> None:
    if count > limit:
        raise LimitExceeded(f"{fact}; the limit is {limit:,}. Send a smaller table, or raise PAIRGP_{variable}.")
