"""Which of an output's readings are fitted, and as what."""

from dataclasses import dataclass, replace

from pairgp.model.inputs.series import Series
from pairgp.model.readings.glitches import Reading, among, readings_of, without
from pairgp.model.readings.peaks import Peaks


@dataclass(frozen=True)
class Cleaning:
    """`stand_ins` are readings on a bound, each with the value that is fitted in its place."""

    set_aside: tuple[Reading, ...] = ()
    stand_ins: tuple[tuple[Reading, float], ...] = ()
    peaks: Peaks | None = None
    """Those set aside are no glitches, and will come again."""

    def of_those_in(self, series: Series) -> "Cleaning":
        """Without the readings that were corrected since."""
        return replace(self, set_aside=readings_of(series, among(series, self.set_aside))) if self.set_aside else self

    def applied(self, unfolded: Series) -> Series:
        series = without(unfolded, self.set_aside)
        if not self.stand_ins:
            return series
        values, y = dict(self.stand_ins), series.y.copy()
        rows = among(series, list(values))
        y[rows] = [values[one] for one in readings_of(series, rows)]
        return replace(series, y=y)
