"""Which of an output's readings are fitted, and as what."""

from dataclasses import dataclass, replace

from pairgp.model.inputs.series import Series
from pairgp.model.readings.glitches import ReadingTuple, among, readings_of, without
from pairgp.model.readings.peaks import Peaks


@dataclass(frozen=True)
class Cleaning:
    """The readings of an output that are `set_aside`, and those on a bound, with the values fitted in their place."""

    set_aside: tuple[ReadingTuple, ...] = ()
    stand_ins: tuple[tuple[ReadingTuple, float], ...] = ()
    peaks: Peaks | None = None
    """The peaks, if the readings set aside are not glitches but jumps that will come again."""

    def restricted_to(self, series: Series) -> "Cleaning":
        """Return the cleaning without the readings set aside that the series no longer has, as after a correction."""
        return replace(self, set_aside=readings_of(series, among(series, self.set_aside))) if self.set_aside else self

    def applied(self, unfolded: Series) -> Series:
        """Return the series without the readings set aside, and with its stand-ins."""
        series = without(unfolded, self.set_aside)
        if not self.stand_ins:
            return series
        values = dict(self.stand_ins)
        y = series.y.copy()
        rows = among(series, list(values))
        y[rows] = [values[reading] for reading in readings_of(series, rows)]
        return replace(series, y=y)
