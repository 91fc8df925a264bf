"""A whole table's scores, as the library and the client return them."""

from os import PathLike
from pathlib import Path

from pairgp.model.interface.accuracy import TableAccuracy
from pairgp.report.page import report_page


class AccuracyReport(TableAccuracy):
    """A backtest of a whole table. It has the scores as fields and frames, and can write them as a page.

    Each set of scores has `mae`, `wape` and `mase`, which are of the median; `rmse` and `bias`, which are of the mean;
    `quantile_loss`, `coverage` and `points`; and under `baseline`, the scores of the naive forecast.

    Attributes:
        overall: The scores of all the series together.
        outputs: The scores of each series.
        steps: The scores of each step ahead.
        windows: The scores of each window.
        levels: The scores of each level of totals, and of its totals.
        warnings: The warnings, each with a `code` and a `message`.
    """

    def to_html(self, title: str = "Forecast accuracy") -> str:
        """Return the report as one HTML page, which loads nothing and runs no script.

        Args:
            title: The page's heading.
        """
        return report_page(self, title)

    def save(self, path: str | PathLike[str], title: str = "Forecast accuracy") -> None:
        """Write the report as an HTML file.

        Args:
            path: The file to create or overwrite.
            title: The page's heading.
        """
        Path(path).write_text(self.to_html(title), encoding="utf-8")
