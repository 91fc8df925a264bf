"""Times on a local clock to instants, through the hour that comes twice and the one that is skipped."""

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
from pairgp.tables.values.zone_names import Zone, is_vague, zone_above, zone_in

HOUR = 3600
_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_ZONE_COLUMN = re.compile(r"(tz|time ?zone|utc offset)( cd| code)?")
_REMEDY = "Set the option time_zone, such as to Europe/Berlin."


class ZoneReader:
    """The option comes first, then a column of zones, the input's heading, the metadata, and last the `usual` zone."""

    def __init__(
        self, asked: str | None, usual: str | None, preamble: Sequence[str], columns: Sequence[Column], journal: Journal
    ) -> None:
        self._asked, self._usual, self._preamble, self._log = asked, usual, preamble, journal
        self._columns = [one for one in columns if _ZONE_COLUMN.fullmatch(" ".join(one.words))]
        self.used: str | None = None
        """The IANA name of the zone that the times were read in, if it has one."""

    def instants(self, inputs: Inputs, axes: Sequence[Column], groups: Sequence[Indices], valued: Flags) -> Inputs:
        """`groups` holds each series' rows in the file's order, and `valued` marks the rows that have a value."""
        if inputs.is_local is None:
            return inputs
        if (typed := axes[0].typed) and typed.kind == "instant" and not self._asked:
            self.used = typed.zone or None
            if typed.zone == "":
                self._log.warn(
                    "zone_ignored", f"The zone of {axes[0].name!r} has no IANA name, so days follow UTC. {_REMEDY}"
                )
        x, rows, readable = inputs.x[:, 0].copy(), axes[0].rows, ~np.isnan(inputs.x[:, 0])
        local = inputs.is_local & readable
        for column in self._columns[: self._asked is None]:
            if len(column.rows) == len(x):
                zones = [zone_in(text) for text in column.cells.distinct[0][:100]]
                for code, own in enumerate(zones):
                    if own and (some := local & (column.codes == code)).any():
                        x, local = self._moved(x, some, own, groups, rows, valued), local & ~some
        if local.any():
            heading = " ".join(f"{one.name} {one.caption}" for one in axes)
            change = _clock_change(x, [some[(local & valued)[some]] for some in groups])
            if inputs.elapsed is not None:  # Only a day's start is on the clock. A long day shows the change.
                change, x = next(iter(np.flatnonzero(inputs.elapsed >= DAY).tolist()), None), x - inputs.elapsed
            zone = self._zone(heading, change is not None)
            self._caution(zone, heading, None if change is None else int(rows[change]), bool((readable & ~local).any()))
            x = self._moved(x, local, zone, groups, rows, valued) if zone else x
            x = x if inputs.elapsed is None else x + inputs.elapsed
        return replace(inputs, x=np.clip(x, FIRST_TIME, LAST_TIME)[:, None])

    def _zone(self, heading: str, clock_changes: bool) -> Zone | None:
        if self._asked or not (named := zone_in(heading) or zone_above(self._preamble)):
            return Zone(given, given) if (given := self._asked or self._usual) else None
        if named.region and (clock_changes or named.region == self._usual):
            named = replace(named, hours=None)
        if named.hours != 0:
            meaning = named.region if named.hours is None else f"UTC{named.hours:+g} all year"
            self._log.warn(
                "zone_from_header",
                f"The header's {named.written!r} was read as {meaning}. If that is wrong, set the option time_zone.",
            )
        return named

    def _caution(self, zone: Zone | None, heading: str, change: int | None, is_mixed: bool) -> None:
        if change and (zone is None or zone.hours is not None):
            cause = f"In row {change} an hour comes twice or is skipped, as when clocks change for daylight saving."
            self._log.warn("clock_change", f"{cause} {_REMEDY}")
        if zone is None and is_mixed:
            self._log.warn("mixed_offsets", f"Only some times have an offset. The others were read as UTC. {_REMEDY}")
        if zone is None and is_vague(heading):
            self._log.warn("zone_ignored", f"{heading.strip()!r} names no one zone, so it was read as UTC. {_REMEDY}")

    def _moved(
        self, x: Vector, local: Flags, zone: Zone, groups: Sequence[Indices], rows: Indices, valued: Flags
    ) -> Vector:
        if zone.hours is not None or zone.region is None:
            self.used = zone.fixed_name if self.used in (None, zone.fixed_name) else zone.region
            return x - local * HOUR * (zone.hours or 0.0)
        self.used, moved, twice = zone.region, x.copy(), np.zeros(len(x))
        before, after = (utc_offsets(x[local] + shift, zone.region) for shift in (-DAY, DAY))
        moved[local] -= before
        near = np.flatnonzero(local)[before != after]
        before, after = before[before != after], after[before != after]
        fits_before, fits_after = (utc_offsets(x[near] - one, zone.region) == one for one in (before, after))
        moved[near] = x[near] - np.where(fits_after & ~fits_before, after, before)
        twice[near] = (fits_before & fits_after) * (before - after)
        if len(unreal := near[~fits_before & ~fits_after & valued[near]]):
            self._log.warn(
                "times_skipped",
                f"The clocks of {zone.region} skip the time in {name_rows(np.unique(rows[unreal]).tolist())}, so it "
                "was read as an hour later. If the times follow no daylight saving, set the option time_zone to a "
                "fixed one, such as Etc/GMT-1 for UTC+1.",
            )
        for group in groups if twice.any() else ():
            ordered = _oldest_first(x, group)
            doubled = ordered[twice[ordered] > 0]
            for day in np.unique(np.round(x[doubled] / DAY)):
                night = doubled[np.round(x[doubled] / DAY) == day]
                moved[night] += twice[night] * _second_time(x[night])
        return moved


def _oldest_first(x: Vector, rows: Indices) -> Indices:
    return rows[::-1] if np.sign(np.diff(x[rows])).sum() < 0 else rows


def _second_time(clock: Vector) -> Flags:
    """Which readings of a doubled hour came after the clocks went back."""
    later, steps = np.zeros(len(clock), bool), np.diff(clock)
    if (steps < 0).any():
        later[np.argmax(steps < 0) + 1 :] = True
    else:  # There is a reading an hour, or the file was sorted by its local times.
        first, end = (np.searchsorted(clock, clock, side) for side in ("left", "right"))
        later = np.arange(len(clock)) >= (first + end) / 2
    return later


def _clock_change(x: Vector, groups: Sequence[Indices]) -> int | None:
    """A row where steady readings step an hour too far or too short, on a weekend's night in spring or autumn."""
    for group in (one for one in groups[:50] if len(one) > 3):
        rows = _oldest_first(x, group)
        steps = np.diff(x[rows])
        usual = np.median(steps[:: 1 + len(steps) // 1000])
        odd = rows[1:][np.abs(np.abs(steps - usual) - HOUR) < 30]
        if 0 < usual <= HOUR and len(odd) <= 2 + len(rows) / 200:
            days, months = x[odd] // DAY, x[odd].astype("M8[s]").astype("M8[M]").astype(np.int64) % 12 + 1
            is_change = ((days + 3) % 7 >= 5) & (x[odd] % DAY < 4.5 * HOUR) & np.isin(months, _CHANGE_MONTHS)
            if is_change.any():
                return int(odd[is_change][0])
    return None
