"""The warnings about a target's drivers that go with an answer."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pairgp.errors import NAMES_SHOWN, list_names
from pairgp.model.adjustment.alignment import Readings, StepGrid
from pairgp.model.adjustment.effects import DriverTerm
from pairgp.model.answers.forecaster import Forecaster
from pairgp.model.plumbing.arrays import Matrix, Vector
from pairgp.notices import Notice


def driver_cautions(forecaster: Forecaster, x: Matrix) -> Iterator[Notice]:
    """Yield warnings of drivers that are missing at `x`, are out of their range, or have no effect in a scenario."""
    plan, name = forecaster.fits.plan, forecaster.stored.name
    if not forecaster.drivers or plan.dimensions > 1 or not len(x):
        return
    adjustment = plan.adjustments.get(name)
    at = x[:, 0]
    grid = (
        adjustment.grid
        if adjustment
        else StepGrid.of(forecaster.stored, forecaster.drivers.values(), plan.options.time_zone)
    )
    known = {driver: series for driver, series in forecaster.drivers.items() if plan.meaning_of(driver).role != "past"}
    readings = {
        driver: forecaster.effects.readings.get(driver) or Readings(series, grid) for driver, series in known.items()
    }
    terms = adjustment.terms if adjustment else ()
    timings = {term.driver: term.timing for term in reversed(terms) if term.is_plain}
    lacking = {driver: reader.covered(at, timings.get(driver)) < 1 for driver, reader in readings.items()}
    if missing := [driver for driver, flags in lacking.items() if flags.any()]:
        yield Notice(
            "driver_missing",
            f"At {np.count_nonzero(np.any(list(lacking.values()), axis=0))} of the inputs there is no value of "
            f"{list_names(missing)}, so a usual one was assumed. Add those rows, or give them in `future`.",
        )
    unusual = {term.driver: value for term in terms if (value := _most_unusual_value(term, forecaster, at)) is not None}
    if unusual:
        values = ", ".join(f"{driver!r} at {value}" for driver, value in islice(unusual.items(), NAMES_SHOWN))
        yield Notice(
            "driver_out_of_range",
            f"The table has shown nothing like {values}, so the effect is a guess. Check the value and its unit.",
        )
    linked = {link.source for link in forecaster.fits.target.links if link.linked}
    changed = [series for series in forecaster.future if np.ptp(forecaster.drivers[series.name].y)]
    if idle := [series.name for series in changed if series.name not in {*linked, *forecaster.effects.readings}]:
        yield Notice(
            "driver_without_effect",
            f"The data shows no effect of {list_names(idle)} on {name!r}, so the scenario changes little or nothing. "
            "Add history in which it varied.",
        )


def _most_unusual_value(term: DriverTerm, forecaster: Forecaster, x: Vector) -> str | None:
    """Return, as text, the driver's value at `x` that is least like the table's. Return None if none is unusual."""
    if term.timing != "same" or not term.is_plain:
        return None
    values, known = forecaster.effects.readings[term.driver].at(x, "same")
    strangeness = term.basis.strangeness(term.basis.columns(values[:, 0], False)) * known
    [value] = forecaster.drivers[term.driver].meaning.label_of(values[strangeness.argmax()].tolist())
    return (repr(value) if isinstance(value, str) else f"{value:g}") if strangeness.any() else None
