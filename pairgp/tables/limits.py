"""Refuses a table as soon as it is known to be too large, before its cells or series fill memory."""

from dataclasses import dataclass

from pairgp.errors import LimitExceeded
from pairgp.settings import Settings

MAX_COLUMNS = 100_000
_CELLS_PER_POINT = 3
"""A long table needs three cells for a point: a name, an input and a value."""
_SPARE_CELLS = 100_000
"""Rows or cells that hold no point, such as headers, notes and unused columns."""
_MARKUP_PER_BYTE = 4
"""A workbook's XML is several times the size of the same table as text."""


@dataclass(frozen=True)
class Limits:
    """The size limits for one file. Each `check_` method raises `LimitExceeded`."""

    settings: Settings
    file_bytes: int

    def check_unpacked(self, size: int) -> None:
        _check_limit(
            size, self.settings.max_body_bytes, f"The file unpacks to {size:,} bytes or more", "MAX_BODY_BYTES"
        )

    def check_markup(self, size: int) -> None:
        _check_limit(
            size,
            _MARKUP_PER_BYTE * self.settings.max_body_bytes,
            f"The workbook unpacks to {size:,} bytes",
            "MAX_BODY_BYTES",
        )

    def check_text(self, size: int) -> None:
        """Check the total size of the cells' text, since a format may store a text once and use it in many cells."""
        limit = max(_MARKUP_PER_BYTE * self.settings.max_body_bytes, self.file_bytes)
        _check_limit(size, limit, f"The cells unpack to {size:,} bytes or more", "MAX_BODY_BYTES")

    def check_cells(self, cells: int, fact: str | None = None) -> None:
        limit = _CELLS_PER_POINT * self.settings.max_points + _SPARE_CELLS
        _check_limit(cells, limit, fact or f"The table has {cells:,} cells", "MAX_POINTS")

    def check_extent(self, rows: int, columns: int) -> None:
        if columns > MAX_COLUMNS:
            raise LimitExceeded(f"A row has over {MAX_COLUMNS:,} cells. Use the long layout, or split the file.")
        _check_limit(rows, self.settings.max_points + _SPARE_CELLS, f"The table has {rows:,} rows", "MAX_POINTS")
        self.check_cells(rows * columns, f"The table spans {rows:,} rows by {columns:,} columns of cells")

    def check_outputs(self, outputs: int) -> None:
        _check_limit(outputs, self.settings.max_outputs, f"The table has {outputs:,} outputs or more", "MAX_OUTPUTS")

    def check_points(self, points: int, dimensions: int) -> None:
        settings = self.settings
        fact = f"The table has {points:,} points or more"
        _check_limit(
            dimensions, settings.max_dimensions, f"The table has {dimensions:,} input dimensions", "MAX_DIMENSIONS"
        )
        _check_limit(points, settings.max_points, fact, "MAX_POINTS")
        _check_limit(
            points * dimensions, settings.max_coordinates, f"{fact}, of {dimensions} coordinates", "MAX_COORDINATES"
        )


def _check_limit(count: int, limit: int, fact: str, variable: str) -> None:
    if count > limit:
        raise LimitExceeded(f"{fact}; the limit is {limit:,}. Send a smaller table, or raise PAIRGP_{variable}.")
