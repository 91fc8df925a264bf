"""Writes a CSV's times and numbers as programs expect them, or as the dataset's own file does."""

import re
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

from pairgp.library.filling import filled_csv
from pairgp.library.sheets import open_sheet
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import FilledRow
from pairgp.spreadsheets import SEPARATORS
from pairgp.store.originals import FileStyle, Original
from pairgp.tables import ReadOptions

_STRFTIME_CODES = {"YYYY": "%Y", "YY": "%y", "MM": "%m", "M": "%m", "DD": "%d", "D": "%d"}
_DATE_FORMAT = re.compile(r"([YMD]+)([-/. ])([YMD]+)(?:\2([YMD]+))?(?![-/.]?[YMD])")


@dataclass(frozen=True)
class Writing:
    """How a CSV writes times and numbers. With no `zone`, times are ISO 8601 in UTC.

    `day` is the strftime pattern of a date, and `month` that of a file whose dates have no day.
    """

    delimiter: str = ","
    decimal: str = "."
    zone: str | None = None
    day: str = "%Y-%m-%d"
    month: str | None = None
    has_clock: bool = True

    @classmethod
    def like(cls, style: FileStyle, zone: str | None) -> "Writing":
        """Return the way of writing that matches an uploaded file's style."""
        date_format = style.date_format or ""
        match = _DATE_FORMAT.match(date_format)
        fields = [_STRFTIME_CODES.get(part, "") for part in match.group(1, 3, 4) if part] if match else []
        pattern = match[2].join(fields) if match and all(fields) else ""
        day, month = (pattern, None) if len(fields) == 3 else ("", pattern or None)
        delimiter = SEPARATORS.get(style.separator or "", ";" if style.decimal == "," else ",")
        return cls(delimiter, style.decimal, zone or "UTC", day or cls.day, month, "h" in date_format)

    def text_of(self, moment: datetime) -> str:
        if self.zone is None:
            return moment.isoformat().replace("+00:00", "Z")
        local = moment.astimezone(ZoneInfo(self.zone))
        if not self.has_clock:
            # A plain date is midnight in UTC, whatever the dataset's zone. A period starts at the local midnight.
            for candidate in (local, moment.astimezone(UTC)):
                if candidate.time() == time():
                    return candidate.strftime(self.month if self.month and candidate.day == 1 else self.day)
        return (
            f"{local:{self.day}} {local.time().isoformat('auto' if local.second or local.microsecond else 'minutes')}"
        )


def original_csv(original: Original, rows: Collection[FilledRow], edited: Sequence[Series]) -> str | None:
    """Return the uploaded file with the rows filled in, or None if it has no place for them.

    Child processes run this too.
    """
    assert original.content is not None
    sheet = open_sheet(zlib.decompress(original.content), ReadOptions.model_validate_json(original.options))
    if sheet.cells is None or not sheet.placements.keys() >= {row.output for row in rows}:
        return None
    return filled_csv(sheet, rows, edited)
