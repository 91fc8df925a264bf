"""Fills in the zeros of tables of accounts, in which a blank is a period with no postings."""

from dataclasses import replace

import numpy as np

from pairgp.tables.cells.cells import Cells, StoredNumber
from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.pivots import SUBTOTAL, TOTAL
from pairgp.tables.series.assembly import ReadContext

_MIN_BLANK_SHARE = 0.1  # Share of the cells. Fewer blanks are likelier to be readings that were lost.
_MIN_MATCHING_TOTALS = 0.9  # Share of the totals that must equal the sums, to within 0.1%.


def with_proven_zeros(columns: list[Column], context: ReadContext) -> list[Column]:
    """Write 0 into the blanks, if the last column or row is a total that counts them so. Empty rows stay empty."""
    first = columns[0].cells
    total = columns[-1]
    if not (TOTAL.fullmatch(total.name) or TOTAL.fullmatch(first[-1])):
        return columns
    parts = [column for column in columns[1:] if column.is_numeric and not SUBTOTAL.fullmatch(column.name)]
    y = np.reshape([context.numbers.read(column) for column in parts], (-1, len(first)))
    blank = np.isnan(y) & ~np.isnan(y).all(axis=0)
    if TOTAL.fullmatch(total.name):
        sums = np.nansum(y, axis=0)
        totals = np.nan_to_num(context.numbers.read(total))
    else:
        sums = np.nansum(y[:, :-1], axis=1)
        totals = y[:, -1]
    if (
        blank.sum() <= _MIN_BLANK_SHARE * blank.size
        or np.isclose(sums, totals, rtol=1e-3).mean() < _MIN_MATCHING_TOTALS
    ):
        return columns
    context.journal.warn(
        "blanks_as_zeros",
        "Blank cells were read as 0, as the table's totals count them. "
        "If they are gaps, set the option absent to missing.",
    )
    zeroed = {}
    for column, is_blank in zip(parts, blank, strict=True):
        places = np.where(is_blank & column.cells.are("empty"), len(first), np.arange(len(first)))
        cells = Cells.joined([column.cells, Cells.of([StoredNumber(0)])]).take(places)
        zeroed[column] = replace(column, cells=cells, typed=None)
    return [zeroed.get(column, column) for column in columns]
