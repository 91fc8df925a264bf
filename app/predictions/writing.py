"""How a CSV writes its times and numbers: as programs expect, or as the dataset's own file does."""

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

_FIELDS = {"YYYY": "%Y", "YY": "%y", "MM": "%m", "M": "%m", "DD": "%d", "D": "%d"}
_DAY = re.compile(r"([YMD]+)([-/. ])([YMD]+)(?:\2([YMD]+))?(?![-/.]?[YMD])")


@dataclass(frozen=True)
class Writing:
    """With no `zone`, times are ISO 8601 in UTC. `day` and `month` are patterns, and the second may be lacking."""

    delimiter: str = ","
    decimal: str = "."
    zone: str | None = None
    day: str = "%Y-%m-%d"
    month: str | None = None
    has_clock: bool = True

    @classmethod
    def like(cls, style: FileStyle, zone: str | None) -> "Writing":
        found, form = _DAY.match(style.date_format or ""), style.date_format or ""
        fields = [_FIELDS.get(one, "") for one in found.group(1, 3, 4) if one] if found else []
        pattern = found[2].join(fields) if found and all(fields) else ""
        day, month = (pattern, None) if len(fields) == 3 else ("", pattern or None)
        delimiter = SEPARATORS.get(style.separator or "", ";" if style.decimal == "," else ",")
        return cls(delimiter, style.decimal, zone or "UTC", day or cls.day, month, "h" in form)

    def text_of(self, moment: datetime) -> str:
        if self.zone is None:
            return moment.isoformat().replace("+00:00", "Z")
        local = moment.astimezone(ZoneInfo(self.zone))
        if not self.has_clock:
            # A plain date is midnight in UTC, whatever the dataset's zone. A period starts at the local midnight.
            for one in (one for one in (local, moment.astimezone(UTC)) if one.time() == time()):
                return one.strftime(self.month if self.month and one.day == 1 else self.day)
        return (
            f"{local:{self.day}} {local.time().isoformat('auto' if local.second or local.microsecond else 'minutes')}"
        )


def original_csv(original: Original, rows: Collection[FilledRow], edited: Sequence[Series]) -> str | None:
    """None if the file has no place for them. Other processes run this."""
    assert original.content is not None
    sheet = open_sheet(zlib.decompress(original.content), ReadOptions.model_validate_json(original.options))
    if sheet.cells is None or not sheet.placements.keys() >= {one.output for one in rows}:
        return None
    return filled_csv(sheet, rows, edited)
