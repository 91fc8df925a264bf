"""Joins an append to the stored series, where it mirrors a range, gathers rows or takes absent rows for zeros."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from app.datasets.schemas import AppendOptions
from app.datasets.upload import Upload
from pairgp.errors import list_names
from pairgp.model.inputs.series import Series, is_among
from pairgp.notices import Notice
from pairgp.settings import Settings
from pairgp.store.versions import repeat_warnings, with_values
from pairgp.tables.limits import Limits
from pairgp.tables.options import PeriodOptions
from pairgp.tables.series.periods import Blanks, gathered, with_zeros
from pairgp.tables.series.sales import SALES_WARNING_CODES


def joined_to_stored(
    upload: Upload, stored: Mapping[str, Series], options: AppendOptions, zone: str | None, settings: Settings
) -> tuple[Upload, bool]:
    """Return the upload as it is to be stored, and whether it replaces the readings at its inputs.

    It gains any zeros since the stored series' ends. In a plain append, it is joined to the stored readings at its
    inputs.
    """
    warnings = [warning for warning in upload.warnings if warning.code not in (*SALES_WARNING_CODES, "similar_names")]
    check = partial(Limits(settings, 0).check_points, dimensions=1)
    series = with_zeros(upload.series, upload.blanks, options, zone, check, list(stored.values()))
    if options.mode != "append" or not stored:
        return replace(upload, series=series, warnings=warnings), options.mode != "append"
    aggregate = options.aggregate or ("sum" if options.gather is not None else None)
    overlaps = {}
    for new in (new for new in series if new.name in stored):
        old = stored[new.name]
        # A zero may only have stood for a row that had not come yet.
        is_real_reading = (old.y != 0) | (options.absent != "zero" or old.role != "value")
        if len(rows := np.flatnonzero(is_among(old.x, new.x) & is_real_reading)):
            overlaps[new.name] = old.take(rows)
    series = [_joined(overlaps[new.name], new, aggregate) if new.name in overlaps else new for new in series]
    if not aggregate:
        warnings += repeat_warnings({name: len(old) for name, old in overlaps.items()})
    elif names := [name for name, old in overlaps.items() if old.role == "value"]:
        outcome = {"mean": "now count beside it", "last": "replace it"}.get(aggregate, "were added to it")
        message = (
            f"{list_names(names)} had a reading for some of these periods, and the new rows {outcome}. To send a "
            "period's rows again, use mode=replace."
        )
        warnings.append(Notice("periods_repeated", message))
    return replace(upload, series=series, warnings=warnings), True


def mirrored(series: Sequence[Series], blanks: Blanks, stored: Mapping[str, Series], has_zeros: bool) -> list[Series]:
    """Return the series, with a NaN for each stored reading that they lack within the range of all their inputs.

    With `has_zeros`, a step with no row is zero, so the reading becomes 0 instead, unless its row is there and blank.
    """
    given = {new.name: new for new in series}
    if not (parts := [x for x in (*(new.x for new in series), *blanks.values()) if len(x)]):
        return list(series)
    inputs = np.vstack(parts)
    low, high = np.nanmin(inputs, axis=0), np.nanmax(inputs, axis=0)
    for name, old in stored.items():
        new = given.get(name, old.take(np.arange(0)))
        lacking = old.x[((old.x >= low) & (old.x <= high)).all(axis=1) & ~is_among(old.x, new.x)]
        is_withdrawn = is_among(lacking, blanks.get(name, lacking[:0])) | (not has_zeros or old.role != "value")
        given[name] = with_values(with_values(new, lacking[is_withdrawn], np.nan), lacking[~is_withdrawn], 0.0)
    return list(given.values())


def _joined(old: Series, new: Series, aggregate: str | None) -> Series:
    """Return the new readings, combined with the stored ones at their inputs.

    Two means are both kept, because their weights are unknown.
    """
    if aggregate == "last" and old.role == "value":
        return new
    both = old.joined(new)
    return both if aggregate in (None, "mean") else gathered([both], {}, PeriodOptions(aggregate="sum"), None)[0][0]
