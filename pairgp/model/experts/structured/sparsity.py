"""Decides what a series of small counts, many zeros or equal values does without: roots, logs and outliers."""

import numpy as np

from pairgp.model.inputs.series import Series
from pairgp.model.planning.plan import Plan
from pairgp.model.readings.spells import mostly_equal
from pairgp.model.scales.output import MOST_ZEROS_FOR_LOGS, OutputScale, possible_scales

SMALL_MEAN_COUNT = 3.0  # Counts with a lower mean are too small for roots or logs to mean much.


def scales_to_try(plan: Plan, series: Series) -> list[OutputScale]:
    """Return the scales that a series' structure is fitted on."""
    transform = "none" if _is_sparse(plan, series) else plan.options.transform_of(series.name)
    return possible_scales(series.y) if transform == "auto" else [OutputScale.of(series.y, transform == "log")]


def trusts_all(plan: Plan, series: Series) -> bool:
    """Return whether no reading may be taken for an outlier.

    Among small counts, zeros or equal values a large one is no outlier: doubting it would lower the mean.
    """
    is_trusted = plan.options.outliers != "auto" or series.meaning.exact
    return is_trusted or _is_sparse(plan, series) or bool(np.mean(series.y == 0) > MOST_ZEROS_FOR_LOGS)


def _is_sparse(plan: Plan, series: Series) -> bool:
    counts_few = plan.planned[series.name].domain.kind == "count" and series.y.mean() < SMALL_MEAN_COUNT
    return (counts_few or mostly_equal(series.in_order().y)) and plan.options.transform_of(series.name) != "log"
