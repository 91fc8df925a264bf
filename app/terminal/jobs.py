"""Carries out the commands about a whole table. They are declared in `tables` and `units`."""

import sys
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

from rich.console import Console

from app.terminal.messages import printable, say
from app.terminal.options import Destination, OutputFormat, bounds_of, number_or_text, shared_options
from app.terminal.report import aligned
from app.terminal.run import with_flags, write
from app.terminal.settings import read_settings
from pairgp.errors import InvalidInput, list_names
from pairgp.frames import Rows
from pairgp.library.backtests import backtest_each, backtest_sheet
from pairgp.library.filling import filled_cells, filled_csv
from pairgp.library.jobs import combined_warnings, fit_sheet
from pairgp.library.model import Model
from pairgp.library.sheets import open_sheet
from pairgp.model.answers.backtesting.holdouts import BacktestSpec, Holdout, HoldoutKind
from pairgp.model.inputs.meaning import DRIVING
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import Combine, Goal, checked_levels, level_in
from pairgp.model.interface.results import LifeRow, column_names
from pairgp.notices import Notice
from pairgp.report.verdict import verdict_of
from pairgp.spreadsheets import csv_text
from pairgp.tables.options import UnknownColumn

# The columns of a backtest's table. A key of the same name is renamed.
_BACKTEST_COLUMNS = ("output", "error", "error_alone", "error_naive", "coverage")


class TableCommand:
    """One command on a file: it reads the table, fits it if needed, and writes the answer."""

    def __init__(
        self,
        file: Path,
        targets: list[str] | None,
        sources: list[str] | None,
        shared: dict[str, Any],
        out: Path | None,
        form: OutputFormat | None,
        known_series: bool = False,
    ) -> None:
        """Read the table. With `known_series`, a name given to --known may be a series instead of a column."""
        reading, options = shared_options(shared)
        self._targets = targets or None
        self._sources = sources or None
        self._options = options.for_any_size()
        self._destination = Destination.of(out, form, file)
        self._cores = read_settings().workers
        content = sys.stdin.buffer.read() if str(file) == "-" else file
        self._known = list[str]()
        while True:
            try:
                self._sheet = open_sheet(content, reading)
                break
            except InvalidInput as error:
                if not (known_series and isinstance(error, UnknownColumn) and error.name in reading.known):
                    raise InvalidInput(with_flags(str(error))) from None
                self._known.append(error.name)
                reading = reading.model_copy(update={"known": [name for name in reading.known if name != error.name]})
        self._options = self._options.in_zone(self._sheet.time_zone)
        values = sum(series.role == "value" for series in self._sheet.series)
        drivers = sum(series.role in DRIVING for series in self._sheet.series)
        say(f"Read {values:,} series and {drivers:,} driver(s)." if drivers else f"Read {values:,} series.")

    def forecast(
        self,
        horizon: int,
        step: str | None,
        level: float,
        origin: str,
        quantiles: list[float],
        future: Path | None,
        by: list[str],
        every: str | None,
        combine: Combine,
    ) -> None:
        self._options = self._options.aimed_at(horizon, step)
        asked: dict[str, Any] = {"step": number_or_text(step), "origin": number_or_text(origin), "future": future}
        asked |= {"by": list(map(level_in, by)), "every": number_or_text(every), "combine": combine}
        rows = self._model.forecasts(horizon, level=level, quantiles=quantiles, **asked)
        self._warn(rows)
        columns = rows.columns()
        self._write(columns | {"x": list(map(self._sheet.style.as_input, columns["x"]))}, rows)

    def fill(self) -> None:
        rows = self._model.filled()
        self._warn(rows)
        say(f"Filled {sum(row.filled for row in rows):,} value(s).")
        if self._destination.form == "csv" and self._sheet.cells is not None:
            return write(filled_csv(self._sheet, rows), self._destination)
        return self._write(filled_cells(self._sheet, rows), rows)

    def validation(self, horizon: int | None) -> None:
        self._require_table("The validation")
        self._options = self._options.aimed_at(horizon)
        rows = self._model.validation()
        self._warn(rows)
        self._write(rows.columns())

    def remaining_life(self, level: float, within: str | None, backtest: bool) -> None:
        self._require_table("Remaining life")
        if not self._sheet.options.event:
            raise InvalidInput("Name the column of failures with --event, and that of the units with --key.")
        rows = self._model.life_accuracy() if backtest else self._model.remaining_life(level, number_or_text(within))
        self._warn(rows)
        columns = rows.columns()
        keys = {name: columns.pop(name) for name in list(columns) if not backtest and name not in column_names(LifeRow)}
        self._write(keys | {name: values for name, values in columns.items() if within or name != "probability"})

    def suggest(self, target: str, goal: Goal, count: int, bounds: list[str], level: float) -> None:
        self._require_table("A list of suggestions")
        names = self._sheet.table.input_names if self._sheet.table else ()
        given = bounds_of(bounds, names)
        rows = self._model.suggest(target, goal=goal, count=count, bounds=given, level=level)
        self._warn(rows)
        columns = rows.columns()
        points = [point if isinstance(point, list) else [point] for point in columns.pop("x")]
        names = tuple(f"input {name}" if name in columns else name for name in names)
        self._write({name: [point[place] for point in points] for place, name in enumerate(names)} | columns)

    def importance(self, target: str) -> None:
        self._require_table("The importance")
        rows = self._model.importance(target)
        self._warn(rows)
        self._write(rows.columns())

    def _require_table(self, what: str) -> None:
        if self._destination.form == "html":
            raise InvalidInput(f"{what} is a table. Write it as .csv or .txt.")

    def backtest(
        self,
        kind: HoldoutKind,
        horizon: int | None,
        windows: int,
        level: float,
        by: list[str],
        every: str | None,
        combine: Combine,
    ) -> None:
        holdout = Holdout.of(kind, None, windows, horizon, self._known)
        is_report = self._destination.form == "html"
        backtest = BacktestSpec(
            holdout, level, checked_levels(list(map(level_in, by))), number_or_text(every), combine=combine
        )
        series = {output.name: output for output in self._sheet.series}
        targets = backtest.targets_among(
            {name: output.meaning for name, output in series.items()}, self._targets, self._options
        )
        if kind != "ahead" and (is_report or backtest.sums):
            raise InvalidInput(
                "A report, --by and --every go with --holdout ahead. Write other hold-outs as .csv or .txt."
            )
        with Console(stderr=True).status("Backtesting"):
            if (
                is_report
                or backtest.sums
                or (kind == "ahead" and _end_together([series[name] for name in targets], horizon))
            ):
                return self._backtest_table(targets, backtest)
            results = backtest_each(
                list(series.values()), targets, self._sources, self._options, holdout, level, self._cores
            )
        _say_warnings(self._sheet.warnings)
        if short := [name for name in targets if name not in results]:
            say(f"Warning: Left out, for having too few points to hide: {list_names(short)}.")
        return self._write({
            "output": list(results),
            "error": [result.model.mae for result in results.values()],
            "error_alone": [result.single_output.mae for result in results.values()],
            "error_naive": [result.baseline and result.baseline.mae for result in results.values()],
            "coverage": [result.model.coverage for result in results.values()],
        })  # fmt: skip

    def _backtest_table(self, targets: list[str], backtest: BacktestSpec) -> None:
        report = backtest_sheet(self._sheet, targets, self._sources, self._options, backtest, self._cores)
        _say_warnings(report.warnings)
        say(" ".join(verdict_of(report)))
        if self._destination.form == "html":
            return write(report.to_html(), self._destination)
        without_sources = backtest_sheet(self._sheet, targets, [], self._options, backtest, self._cores)
        rows, alone = (
            [row for level in result.levels for row in level.outputs] if backtest.by else result.outputs
            for result in (report, without_sources)
        )
        keys = dict.fromkeys(key for row in rows for key in row.keys if backtest.by)
        return self._write({
            "output": [row.output for row in rows],
            "error": [row.mae for row in rows],
            "error_alone": [row.mae for row in alone],
            "error_naive": [row.baseline.mae for row in rows],
            "coverage": [row.coverage for row in rows],
            **{f"key {key}" if key in _BACKTEST_COLUMNS else key: [row.keys.get(key) for row in rows] for key in keys},
        })  # fmt: skip

    @cached_property
    def _model(self) -> Model:
        with Console(stderr=True).status("Fitting. The first run on a machine also compiles the model"):
            model = fit_sheet(self._sheet, self._targets, self._sources, self._options, self._cores)
        _say_warnings(model.warnings)
        return model

    def _warn(self, rows: Rows[Any]) -> None:
        """Print the answer's warnings. The model's were printed when it was fitted."""
        _say_warnings(combined_warnings(self._model, rows.warnings)[len(self._model.warnings) :])

    def _write(self, columns: Mapping[Any, Sequence[Any]], rows: Rows[Any] | None = None) -> None:
        header = [printable(str(name)) for name in columns]
        body = list(zip(*columns.values(), strict=True))
        if self._destination.form == "html" and rows is not None:
            text = rows.plot().to_html(include_plotlyjs=True, config={"displaylogo": False})
        elif self._destination.form == "csv":
            text = csv_text(header, ([_time_as_text(cell) for cell in row] for row in body))
        else:
            text = aligned([header, *([_cell_text(cell) for cell in row] for row in body)])
        write(text, self._destination)


def _say_warnings(warnings: Sequence[Notice]) -> None:
    for warning in warnings:
        say(f"Warning: {with_flags(warning.message)}")


def _end_together(series: Sequence[Series], horizon: int | None) -> bool:
    """Return whether the series have one input and end at the same point, so that they can be tested as one table.

    If not, each hides its own last points, as the units of a fleet need. With no horizon, a share is hidden, so the
    series must be equally long too.
    """
    ends = {(output.x.shape[1], output.x.max(initial=-inf), horizon or len(output)) for output in series}
    return len(ends) == 1 and ends.pop()[0] == 1


def _time_as_text(cell: Any) -> Any:
    return cell.isoformat().replace("+00:00", "Z") if isinstance(cell, datetime) else cell


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e5 <= abs(cell) < 1e15 else f"{cell:.5g}"
    return "" if cell is None else printable(str(_time_as_text(cell)))
