"""A whole table's scores, as the library and the client return them."""

from os import PathLike
from pathlib import Path

from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.report.page import report_page


class AccuracyReport(TableAccuracy):
    """A backtest of a whole table. It has the scores as fields and frames, and can write them as a page."""

    def to_html(self, title: str = "Forecast accuracy") -> str:
        """The report: one page, which loads nothing and runs no script."""
        return report_page(self, title)

    def save(self, path: str | PathLike[str], title: str = "Forecast accuracy") -> None:
        """Writes the report as an HTML file."""
        Path(path).write_text(self.to_html(title), encoding="utf-8")
