"""Tables of accounts, in which a blank is a period with no postings."""

from dataclasses import replace

import numpy as np

from pairgp.tables.cells.cells import Cells, StoredNumber
from pairgp.tables.cells.columns import Column
from pairgp.tables.cells.pivots import SUBTOTAL, TOTAL
from pairgp.tables.series.assembly import Context

_FEWEST_BLANKS = 0.1  # Of the cells. A few are likelier to be readings that were lost.


def with_proven_zeros(columns: list[Column], context: Context) -> list[Column]:
    """Write 0 into the blanks, if the last column or row is a total that counts them so. Empty rows stay empty."""
    first, total = columns[0].cells, columns[-1]
    if not (TOTAL.fullmatch(total.name) or TOTAL.fullmatch(first[-1])):
        return columns
    parts = [one for one in columns[1:] if one.kind == "number" and not SUBTOTAL.fullmatch(one.name)]
    y = np.reshape([context.numbers.read(one) for one in parts], (-1, len(first)))
    blank = np.isnan(y) & ~np.isnan(y).all(axis=0)
    if TOTAL.fullmatch(total.name):
        sums, totals = np.nansum(y, axis=0), np.nan_to_num(context.numbers.read(total))
    else:
        sums, totals = np.nansum(y[:, :-1], axis=1), y[:, -1]
    if blank.sum() <= _FEWEST_BLANKS * blank.size or np.isclose(sums, totals, rtol=1e-3).mean() < 0.9:
        return columns
    remedy = "If they are gaps, set the option absent to missing."
    context.journal.warn("blanks_as_zeros", f"Blank cells were read as 0, as the table's totals count them. {remedy}")
    zeroed = {}
    for column, is_blank in zip(parts, blank, strict=True):
        places = np.where(is_blank & column.cells.are("empty"), -1, np.arange(len(first))) + 1
        cells = Cells.joined([Cells.of([StoredNumber(0)]), column.cells]).take(places)
        zeroed[column] = replace(column, cells=cells, typed=None)
    return [zeroed.get(one, one) for one in columns]
