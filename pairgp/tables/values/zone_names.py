"""Finds the time zone that a header names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from pairgp.model.axis.clock import check_zone
from pairgp.tables.cells.date_shapes import ZONE_HOURS

_ABBREVIATION_HOURS = ZONE_HOURS | {"mez": 1, "mesz": 2, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_REGIONS = {
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/Helsinki": "EET EEST",
    "Europe/Lisbon": "WET WEST",
    "Europe/London": "GMT BST",
    "America/New_York": "EST EDT EPT",
    "America/Chicago": "CST CDT CPT",
    "America/Denver": "MST MDT MPT",
    "America/Los_Angeles": "PST PDT PPT",
    "Australia/Sydney": "AEST AEDT",
    "Pacific/Auckland": "NZST NZDT",
}
_REGION_OF = {short: region for region, shorts in _REGIONS.items() for short in shorts.split()}
_UTC_OFFSET = re.compile(r"(?:\b(?:GMT|UTC) ?|^)([-+−])(\d\d?)(?::?(\d\d))?\b", re.IGNORECASE)
_IANA = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_+\-\d]+){1,2}")
_ABBREVIATION = re.compile(r"(?<![a-zA-Z])(?:[A-Z]{3,4}|utc|gmt|ces?t)(?![a-zA-Z])")
_ABOUT_ZONES = re.compile(r"time[ _]?zone|zeitzone|\btz\b|\btimes? (are |is )?(given )?in\b", re.IGNORECASE)
_VAGUE_ZONE = re.compile(r"\b(CST|IST|BST|AST|[Ll]ocal|LOCAL|LST|LDT)\b")


@dataclass(frozen=True)
class NamedZone:
    """A time zone as a file names it, with its IANA `region`, its fixed offset in `hours`, or both.

    With only a region it follows daylight saving. With both it may be either: people write CET all year, and loggers
    mean it.
    """

    written: str
    region: str | None = None
    hours: float | None = None

    @property
    def fixed_name(self) -> str | None:
        """Return the IANA name of the fixed offset, whose sign is reversed."""
        if self.hours is None or self.hours % 1 or not -12 <= self.hours <= 14:
            return None
        return f"Etc/GMT{-self.hours:+.0f}" if self.hours else "UTC"


def zone_in(text: str) -> NamedZone | None:
    """Return the zone that a text names, by IANA name, offset or abbreviation."""
    for name in _IANA.findall(text):
        with suppress(ValueError):
            return NamedZone(name, check_zone(name))
    if (offset := _UTC_OFFSET.search(text)) and int(offset[2]) <= 14:
        size = int(offset[2]) + int(offset[3] or 0) / 60
        return NamedZone(offset[0], hours=size if offset[1] == "+" else -size)
    words = map(str.upper, _ABBREVIATION.findall(text))
    known = list(dict.fromkeys(word for word in words if word in _REGION_OF or word.lower() in _ABBREVIATION_HOURS))
    if not known:
        return None
    region = _REGION_OF.get(known[0])
    hours = _ABBREVIATION_HOURS.get(known[0].lower())
    if region and (known[0].endswith("PT") or region in map(_REGION_OF.get, known[1:])):
        return NamedZone("/".join(known[:2]), region)
    return None if hours is None else NamedZone(known[0], region, hours)


def zone_above(preamble: Sequence[str]) -> NamedZone | None:
    """Return the zone in a row of metadata about zones, or in the row of values under it."""
    for at, row in enumerate(preamble):
        if about := _ABOUT_ZONES.search(row):
            below = [line for line in preamble[at + 1 : at + 2] if _IANA.search(line)]
            if zone := zone_in(row[about.end() :].lstrip(" :=")) or zone_in("".join(below)):
                return zone
    return None


def is_vague(text: str) -> bool:
    """Return whether a text names a local time that could be in several zones."""
    return bool(_VAGUE_ZONE.search(text.replace("_", " ")))
