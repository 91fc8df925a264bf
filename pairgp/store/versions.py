"""Makes a dataset's next version. Earlier versions stay whole, for the fits that use them, and no point is copied."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import count
from math import inf

import numpy as np
from sqlalchemy import Connection, bindparam, func, select, update

from pairgp.errors import list_names
from pairgp.model.inputs.meaning import Meaning, merged
from pairgp.model.inputs.series import Series, distinct, is_among
from pairgp.model.plumbing.arrays import Matrix
from pairgp.notices import Notice
from pairgp.store.database import in_batches, upsert
from pairgp.store.datasets import (
    Changes,
    Dataset,
    changing_columns,
    last_inputs,
    lasts_of,
    meanings_at,
    note_version,
)
from pairgp.store.observations import add_chunks, changes_between, load_series
from pairgp.store.schema import datasets, outputs


@dataclass(frozen=True)
class NextVersion:
    """The next version of a `locked` dataset, not yet written.

    The `replacing` series take the place of the readings at their inputs.
    """

    locked: Dataset
    dataset: Dataset
    added: Sequence[Series]
    replacing: Sequence[Series]
    changes: Changes
    reverts_to: int | None = None

    def with_outputs(self, meanings: Mapping[str, Meaning]) -> "NextVersion":
        """Return this version with just those outputs. Any other's readings must have been withdrawn."""
        counts = {name: self.dataset.counts[name] for name in meanings}
        return replace(self, dataset=replace(self.dataset, counts=counts, meanings=dict(meanings)))

    def write(self, connection: Connection) -> Dataset:
        """Store this version, and return the dataset as it then is."""
        grown = self.dataset
        before = self.locked.meanings
        # The outputs that are new, removed or of another meaning.
        altered = dict.fromkeys(
            name for name in before | grown.meanings if before.get(name) != grown.meanings.get(name)
        )
        self._write_outputs(connection, altered)
        touched = [series.name for series in (*self.added, *self.replacing) if series.name not in altered]
        if rows := [{"output": name, **changing_columns(grown, name)} for name in touched]:
            connection.execute(update(outputs).filter_by(dataset_id=grown.id, name=bindparam("output")), rows)
        # Even an empty chunk tells those who hold the output that it has changed.
        added = [series for series in self.added if len(series) or series.name in altered]
        for series, replaces in ((added, False), (self.replacing, True)):
            if series:
                add_chunks(connection, grown.id, grown.version, series, replaces)
        changes = {"version": grown.version, "warnings": [asdict(warning) for warning in grown.warnings]}
        connection.execute(update(datasets).where(datasets.c.id == grown.id).values(changes))
        note_version(connection, grown, self.changes, self.reverts_to)
        return grown

    def _write_outputs(self, connection: Connection, names: Collection[str]) -> None:
        """Store outputs that are new, removed, back again or of another meaning, each with what it was before."""
        if not names:
            return
        grown = self.dataset
        its_outputs = select(outputs).filter_by(dataset_id=self.dataset.id)
        stored = {
            row["name"]: dict(row)
            for batch in in_batches(names)
            for row in connection.execute(its_outputs.where(outputs.c.name.in_(batch))).mappings()
        }
        positions = count(connection.scalar(select(func.count()).select_from(its_outputs.subquery())) or 0)
        rows = []
        for name in names:
            if row := stored.get(name):
                row["earlier"] = [*(row["earlier"] or ()), [grown.version, row["removed"], row["meaning"]]]
            else:
                row = {"dataset_id": grown.id, "name": name, "position": next(positions), "earlier": None}
            now = changing_columns(grown, name) if name in grown.counts else {"count": 0, "last": None}
            rows.append(row | now | {"removed": name not in grown.counts})
        upsert(connection, outputs, rows)


def appended(
    connection: Connection, locked: Dataset, series: Sequence[Series], warnings: Sequence[Notice]
) -> NextVersion:
    """Return a next version that adds these readings, beside any that their inputs already have."""
    lasts, stored = _overlapped(connection, locked, series)
    repeats = {
        output.name: int(is_among(output.x, stored[output.name].x).sum()) for output in series if output.name in stored
    }
    return _next_version(locked, series, (), [*warnings, *repeat_warnings(repeats)], lasts, stored)


def repeat_warnings(repeats: Mapping[str, int]) -> list[Notice]:
    """Warn of repeated inputs. `repeats` counts each output's new readings at inputs that had one already."""
    if not (total := sum(repeats.values())):
        return []
    message = (
        f"{total:,} reading(s) of {list_names([name for name in repeats if repeats[name]])} lie at inputs that had "
        "one already, and now count beside it. To send overlapping windows or corrections, use mode=replace."
    )
    return [Notice("repeated_readings", message)]


def corrected(
    connection: Connection, locked: Dataset, series: Sequence[Series], warnings: Sequence[Notice]
) -> NextVersion:
    """Return a next version in which `series` replace the readings at their inputs, and a `y` of NaN withdraws them.

    Only what differs is stored.
    """
    lasts, stored = _overlapped(connection, locked, series)
    added = []
    replacing = []
    for output in series:
        differing = _differing(output, stored[output.name]) if output.name in stored else output
        if output.name in stored and is_among(differing.x, stored[output.name].x).any():
            replacing.append(differing)
        else:
            added.append(_without_withdrawn(differing))
    return _next_version(locked, added, replacing, warnings, lasts, stored)


def without_outputs(connection: Connection, locked: Dataset, names: Collection[str]) -> NextVersion:
    """Return a next version that lacks the named outputs."""
    stored = load_series(connection, locked.id, locked.version, names).values()
    emptied = corrected(connection, locked, [with_values(series, series.x, np.nan) for series in stored], ())
    return emptied.with_outputs({name: meaning for name, meaning in locked.meanings.items() if name not in names})


def reverted(connection: Connection, locked: Dataset, version: int) -> NextVersion:
    """Return a next version with an earlier one's series and readings."""
    meanings = meanings_at(connection, locked, version)
    changed = changes_between(connection, locked.id, version, locked.version)
    names = [name for name in meanings | locked.meanings if name in changed]
    then, now = (load_series(connection, locked.id, at, names) for at in (version, locked.version))
    wanted = []
    for name, series in now.items():
        restored = replace(then[name] if name in meanings else series.take(np.arange(0)), meaning=Meaning())
        wanted.append(with_values(restored, series.x[~is_among(series.x, restored.x)], np.nan))
    return replace(corrected(connection, locked, wanted, ()).with_outputs(meanings), reverts_to=version)


def with_values(series: Series, x: Matrix, value: float) -> Series:
    """Return the series with that value at those inputs, in place of any readings there. NaN withdraws them."""
    if not len(x):
        return series
    inputs = distinct(x)[0]
    return series.replaced_by(Series(series.name, inputs, np.full(len(inputs), value)))


def count_changes(before: Series, after: Series) -> Changes:
    """Compare two states of an output. At one input, a reading that takes the place of another is a change."""
    readings, places = distinct(np.vstack([_reading_rows(before), _reading_rows(after)]))
    surplus = np.bincount(places, np.repeat([-1, 1], [len(before), len(after)]), len(readings))
    inputs = distinct(readings[:, :-2])[1]
    gained, lost = (np.bincount(inputs, np.maximum(sign * surplus, 0)) for sign in (1, -1))
    changed = int(np.minimum(gained, lost).sum())
    return Changes(int(gained.sum()) - changed, changed, int(lost.sum()) - changed)


def summed(changes: Iterable[Changes]) -> Changes:
    return Changes(*map(sum, zip(*changes, strict=True)))


def _reading_rows(series: Series) -> Matrix:
    return np.column_stack([series.x, series.y, 0 * series.y if series.noise_sd is None else series.noise_sd])


def _overlapped(
    connection: Connection, locked: Dataset, series: Sequence[Series]
) -> tuple[dict[str, float], dict[str, Series]]:
    """Return the outputs' last inputs, and the stored readings of only those that the `series` reach back into."""
    lasts = last_inputs(connection, locked, [output.name for output in series])
    names = [output.name for output in series if len(output) and output.x[:, 0].min() <= lasts.get(output.name, -inf)]
    return lasts, load_series(connection, locked.id, locked.version, names)


def _differing(given: Series, stored: Series) -> Series:
    """Return `given` without the inputs at which it has just the stored readings."""
    both = _without_withdrawn(given), stored.take(np.flatnonzero(is_among(stored.x, given.x)))
    readings, places = distinct(np.vstack(list(map(_reading_rows, both))))
    surplus = np.bincount(places, np.repeat([1, -1], [len(series) for series in both]), len(readings))
    return given.take(np.flatnonzero(is_among(given.x, readings[surplus != 0, :-2])))


def _without_withdrawn(series: Series) -> Series:
    return series.take(np.flatnonzero(~np.isnan(series.y)))


def _next_version(
    locked: Dataset,
    added: Sequence[Series],
    replacing: Sequence[Series],
    warnings: Sequence[Notice],
    lasts: dict[str, float],
    stored: dict[str, Series],
) -> NextVersion:
    counts = dict(locked.counts)
    meanings = dict(locked.meanings)
    lasts = locked.lasts | lasts
    for output in (*added, *replacing):
        known = meanings.get(output.name, output.meaning)
        meanings[output.name] = merged(output.name, known, counts.get(output.name, 0), output.meaning)
    for output in added:
        counts[output.name] = counts.get(output.name, 0) + len(output)
    lasts |= {name: max(last, lasts.get(name, last)) for name, last in lasts_of(added).items()}
    changes = [Changes(sum(map(len, added)))]
    for output in replacing:
        before = stored[output.name]
        whole = _without_withdrawn(before.replaced_by(output))
        replaced = before.take(np.flatnonzero(is_among(before.x, output.x)))
        changes.append(count_changes(replaced, _without_withdrawn(output)))
        counts[output.name] = len(whole)
        del lasts[output.name]
        lasts |= lasts_of([whole])
    grown = replace(
        locked, version=locked.version + 1, counts=counts, warnings=tuple(warnings), meanings=meanings, lasts=lasts
    )
    return NextVersion(locked, grown, added, replacing, summed(changes))
