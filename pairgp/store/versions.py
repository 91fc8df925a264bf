"""A dataset's next version. Earlier versions stay whole, for the fits that stand on them, and no point is copied."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from math import inf

import numpy as np
from sqlalchemy import Connection, bindparam, insert, update

from pairgp.errors import list_names
from pairgp.model.inputs.meaning import merged
from pairgp.model.inputs.series import Series, distinct, is_among
from pairgp.notices import Notice
from pairgp.store.datasets import Dataset, changing_columns, last_inputs, lasts_of, output_row
from pairgp.store.observations import add_chunks, load_series
from pairgp.store.schema import datasets, outputs


@dataclass(frozen=True)
class NextVersion:
    """What becomes of a `locked` dataset. The `replacing` series take the place of the readings at their inputs."""

    locked: Dataset
    dataset: Dataset
    added: Sequence[Series]
    replacing: Sequence[Series] = ()

    def write(self, connection: Connection) -> Dataset:
        grown, known = self.dataset, self.locked.counts
        born = [one for one in self.added if one.name not in known]
        longer = [one for one in self.added if one.name in known and len(one)]
        if born:
            connection.execute(insert(outputs), [output_row(grown, *one) for one in enumerate(born, len(known))])
        if changed := [one.name for one in (*self.added, *self.replacing) if one.name in known]:
            each = update(outputs).where(outputs.c.dataset_id == grown.id, outputs.c.name == bindparam("output"))
            connection.execute(each, [{"output": name, **changing_columns(grown, name)} for name in changed])
        for series, replaces in ((born + longer, False), (self.replacing, True)):
            if series:
                add_chunks(connection, grown.id, grown.version, series, replaces)
        changes = {"version": grown.version, "warnings": [asdict(warning) for warning in grown.warnings]}
        connection.execute(update(datasets).where(datasets.c.id == grown.id).values(changes))
        return grown


def appended(
    connection: Connection, locked: Dataset, series: Sequence[Series], warnings: Sequence[Notice]
) -> NextVersion:
    lasts, stored = _overlapped(connection, locked, series)
    repeats = {one.name: int(is_among(one.x, stored[one.name].x).sum()) for one in series if one.name in stored}
    return _next(locked, series, (), [*warnings, *repeat_warnings(repeats)], lasts, stored)


def repeat_warnings(repeats: Mapping[str, int]) -> list[Notice]:
    """`repeats` counts each output's new readings at inputs that had one."""
    if not (count := sum(repeats.values())):
        return []
    message = (
        f"{count:,} reading(s) of {list_names([name for name in repeats if repeats[name]])} lie at inputs that had "
        "one already, and now count beside it. To send overlapping windows or corrections, use mode=replace."
    )
    return [Notice("repeated_readings", message)]


def corrected(
    connection: Connection, locked: Dataset, series: Sequence[Series], warnings: Sequence[Notice]
) -> NextVersion:
    """`series` replace the readings at their inputs, and a `y` of NaN withdraws them. Only what differs is stored."""
    (lasts, stored), added, replacing = _overlapped(connection, locked, series), [], []
    for one in series:
        own = _differing(one, stored[one.name]) if one.name in stored else one
        if one.name in stored and is_among(own.x, stored[one.name].x).any():
            replacing.append(own)
        else:
            added.append(_read(own))
    return _next(locked, added, replacing, warnings, lasts, stored)


def _overlapped(
    connection: Connection, locked: Dataset, series: Sequence[Series]
) -> tuple[dict[str, float], dict[str, Series]]:
    """The outputs' last inputs, and the readings of only those that the `series` reach back into."""
    lasts = last_inputs(connection, locked, [one.name for one in series])
    names = [one.name for one in series if len(one) and one.x[:, 0].min() <= lasts.get(one.name, -inf)]
    return lasts, load_series(connection, locked.id, locked.version, names)


def _differing(given: Series, stored: Series) -> Series:
    """Without the inputs at which it has just the stored readings."""
    both = _read(given), stored.take(np.flatnonzero(is_among(stored.x, given.x)))
    rows = [np.column_stack([one.x, one.y, 0 * one.y if one.noise_sd is None else one.noise_sd]) for one in both]
    readings, places = distinct(np.vstack(rows))
    surplus = np.bincount(places, np.repeat([1, -1], [len(one) for one in both]), len(readings))
    return given.take(np.flatnonzero(is_among(given.x, readings[surplus != 0, :-2])))


def _read(series: Series) -> Series:
    return series.take(np.flatnonzero(~np.isnan(series.y)))


def _next(
    locked: Dataset,
    added: Sequence[Series],
    replacing: Sequence[Series],
    warnings: Sequence[Notice],
    lasts: dict[str, float],
    stored: dict[str, Series],
) -> NextVersion:
    counts, meanings, lasts = dict(locked.counts), dict(locked.meanings), locked.lasts | lasts
    for one in (*added, *replacing):
        known = meanings.get(one.name, one.meaning)
        meanings[one.name] = merged(one.name, known, counts.get(one.name, 0), one.meaning)
    for one in added:
        counts[one.name] = counts.get(one.name, 0) + len(one)
    lasts |= {name: max(last, lasts.get(name, last)) for name, last in lasts_of(added).items()}
    for one in replacing:
        whole = _read(stored[one.name].replaced_by(one))
        counts[one.name] = len(whole)
        del lasts[one.name]
        lasts |= lasts_of([whole])
    grown = replace(
        locked, version=locked.version + 1, counts=counts, warnings=tuple(warnings), meanings=meanings, lasts=lasts
    )
    return NextVersion(locked, grown, added, replacing)
