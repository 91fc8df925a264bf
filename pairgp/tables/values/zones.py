"""Converts times on a local clock to instants, through the hour that comes twice and the one that is skipped."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pairgp.model.axis.clock import utc_offsets
from pairgp.model.axis.times import FIRST_TIME, LAST_TIME
from pairgp.model.plumbing.arrays import Flags, Indices, Vector
from pairgp.tables.cells.columns import Column
from pairgp.tables.reading import Journal, name_rows
from pairgp.tables.values.inputs import Inputs
from pairgp.tables.values.times import DAY
from pairgp.tables.values.zone_names import NamedZone, is_vague, zone_above, zone_in

_HOUR = 3600
_CHANGE_MONTHS = (3, 4, 9, 10, 11)  # The months in which clocks change, in either hemisphere.
_LATEST_CHANGE = 4.5 * _HOUR  # Seconds after midnight.
_ZONE_COLUMN = re.compile(r"(tz|time ?zone|utc offset)( cd| code)?")
_ZONE_HINT = "Set the option time_zone, such as to Europe/Berlin."


class ZoneReader:
    """A reader of one table's local times.

    The zone is the one `asked` for, or else comes from a column of zones, the input's heading, the metadata, and last
    the `usual` zone.
    """

    def __init__(
        self, asked: str | None, usual: str | None, preamble: Sequence[str], columns: Sequence[Column], journal: Journal
    ) -> None:
        self._asked = asked
        self._usual = usual
        self._preamble = preamble
        self._journal = journal
        self._columns = [column for column in columns if _ZONE_COLUMN.fullmatch(column.plain_name)]
        self.used: str | None = None
        """The IANA name of the zone that the times were read in, if it has one."""

    def instants(self, inputs: Inputs, axes: Sequence[Column], groups: Sequence[Indices], has_value: Flags) -> Inputs:
        """Return the inputs with their local times converted to UTC.

        `groups` holds each series' rows in the file's order, and `has_value` marks the rows that have a value.
        """
        if inputs.is_local is None:
            return inputs
        typed = axes[0].typed
        if typed and typed.kind == "instant" and not self._asked:
            self.used = typed.zone or None
            if typed.zone == "":
                self._journal.warn(
                    "zone_ignored", f"The zone of {axes[0].name!r} has no IANA name, so days follow UTC. {_ZONE_HINT}"
                )
        x = inputs.x[:, 0].copy()
        rows = axes[0].rows
        readable = ~np.isnan(inputs.x[:, 0])
        local = inputs.is_local & readable
        if self._asked is None and self._columns and len(self._columns[0].rows) == len(x):
            column = self._columns[0]
            for code, zone in enumerate(map(zone_in, column.texts[:100])):
                if zone and (in_zone := local & (column.codes == code)).any():
                    x = self._to_utc(x, in_zone, zone, groups, rows, has_value)
                    local &= ~in_zone
        if local.any():
            heading = " ".join(f"{column.name} {column.caption}" for column in axes)
            change = _clock_change(x, [group[(local & has_value)[group]] for group in groups])
            if inputs.elapsed is not None:  # Only a day's start is on the clock. A long day shows the change.
                change = next(iter(np.flatnonzero(inputs.elapsed >= DAY).tolist()), None)
                x = x - inputs.elapsed
            zone = self._choose_zone(heading, change is not None)
            self._warn_of_doubts(
                zone, heading, None if change is None else int(rows[change]), bool((readable & ~local).any())
            )
            x = self._to_utc(x, local, zone, groups, rows, has_value) if zone else x
            x = x if inputs.elapsed is None else x + inputs.elapsed
        return replace(inputs, x=np.clip(x, FIRST_TIME, LAST_TIME)[:, None])

    def _choose_zone(self, heading: str, clock_changes: bool) -> NamedZone | None:
        named = None if self._asked else zone_in(heading) or zone_above(self._preamble)
        if not named:
            given = self._asked or self._usual
            return NamedZone(given, given) if given else None
        if named.region and (clock_changes or named.region == self._usual):
            named = replace(named, hours=None)
        if named.hours != 0:
            meaning = named.region if named.hours is None else f"UTC{named.hours:+g} all year"
            self._journal.warn(
                "zone_from_header",
                f"The header's {named.written!r} was read as {meaning}. If that is wrong, set the option time_zone.",
            )
        return named

    def _warn_of_doubts(self, zone: NamedZone | None, heading: str, change: int | None, is_mixed: bool) -> None:
        if change and (zone is None or zone.hours is not None):
            self._journal.warn(
                "clock_change",
                f"In row {change} an hour comes twice or is skipped, "
                f"as when clocks change for daylight saving. {_ZONE_HINT}",
            )
        if zone is None and is_mixed:
            self._journal.warn(
                "mixed_offsets", f"Only some times have an offset. The others were read as UTC. {_ZONE_HINT}"
            )
        if zone is None and is_vague(heading):
            self._journal.warn(
                "zone_ignored", f"{heading.strip()!r} names no one zone, so it was read as UTC. {_ZONE_HINT}"
            )

    def _to_utc(
        self, x: Vector, local: Flags, zone: NamedZone, groups: Sequence[Indices], rows: Indices, has_value: Flags
    ) -> Vector:
        """Convert the `local` times in `x` from a zone to UTC. The order of a group's rows settles a doubled hour."""
        if zone.hours is not None or zone.region is None:
            self.used = zone.fixed_name if self.used in (None, zone.fixed_name) else zone.region
            return x - local * _HOUR * (zone.hours or 0.0)
        self.used = zone.region
        moved = x.copy()
        before, after = (utc_offsets(x[local] + shift, zone.region) for shift in (-DAY, DAY))
        moved[local] -= before

        # Within a day of a change, a time fits the offset before it, the one after it, both or neither.
        is_near = before != after
        near = np.flatnonzero(local)[is_near]
        before = before[is_near]
        after = after[is_near]
        fits_before, fits_after = (utc_offsets(x[near] - offset, zone.region) == offset for offset in (before, after))
        moved[near] = x[near] - np.where(fits_after & ~fits_before, after, before)
        twice = np.zeros(len(x))  # For a time that comes twice, the seconds between its two instants.
        twice[near] = (fits_before & fits_after) * (before - after)
        skipped = near[~fits_before & ~fits_after & has_value[near]]
        if len(skipped):
            self._journal.warn(
                "times_skipped",
                f"The clocks of {zone.region} skip the time in {name_rows(np.unique(rows[skipped]).tolist())}, so it "
                "was read as an hour later. If the times follow no daylight saving, set the option time_zone to a "
                "fixed one, such as Etc/GMT-1 for UTC+1.",
            )
        for group in groups if twice.any() else ():
            ordered = _oldest_first(x, group)
            doubled = ordered[twice[ordered] > 0]
            days = np.round(x[doubled] / DAY)
            for day in np.unique(days):
                night = doubled[days == day]
                moved[night] += twice[night] * _second_time(x[night])
        return moved


def _oldest_first(x: Vector, rows: Indices) -> Indices:
    return rows[::-1] if np.sign(np.diff(x[rows])).sum() < 0 else rows


def _second_time(clock: Vector) -> Flags:
    """Mark the readings of a doubled hour that came after the clocks went back."""
    goes_back = np.flatnonzero(np.diff(clock) < 0)
    if len(goes_back):
        return np.arange(len(clock)) > int(goes_back[0])
    # There is a reading an hour, or the file was sorted by its local times.
    first, end = (np.searchsorted(clock, clock, side) for side in ("left", "right"))
    later: Flags = np.arange(len(clock)) >= (first + end) / 2
    return later


def _clock_change(x: Vector, groups: Sequence[Indices]) -> int | None:
    """Return a row where steady readings step an hour too far or too short, on a weekend night in spring or autumn."""
    for group in groups[:50]:
        if len(group) <= 3:
            continue
        rows = _oldest_first(x, group)
        steps = np.diff(x[rows])
        usual = np.median(steps[:: 1 + len(steps) // 1000])
        odd = rows[1:][np.abs(np.abs(steps - usual) - _HOUR) < 30]
        if 0 < usual <= _HOUR and len(odd) <= 2 + len(rows) / 200:
            days = x[odd] // DAY
            months = x[odd].astype("M8[s]").astype("M8[M]").astype(np.int64) % 12 + 1
            is_change = ((days + 3) % 7 >= 5) & (x[odd] % DAY < _LATEST_CHANGE) & np.isin(months, _CHANGE_MONTHS)
            if is_change.any():
                return int(odd[is_change][0])
    return None
