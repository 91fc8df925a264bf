"""`pairgp forecast`, `fill`, `backtest` and `validation`: commands about every series of a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from app.terminal.importing import importing

if TYPE_CHECKING:
    from app.terminal.jobs import TableCommand

FileArgument = Annotated[
    Path, typer.Argument(help="A table: CSV, a workbook, Parquet or JSON; - reads standard input.")
]
TargetsOption = Annotated[
    list[str] | None, typer.Option(help="A series to answer for. Repeatable. Default: all but the drivers.")
]
SourcesOption = Annotated[list[str] | None, typer.Option(help="A series to learn from. Repeatable. Default: all.")]
LevelOption = Annotated[float, typer.Option(help="The chance that a measurement falls in its interval.")]
OutOption = Annotated[Path | None, typer.Option("--out", "-o", help="Write to this .csv, .html or .txt file.")]
FormatOption = Annotated[
    Literal["table", "csv", "html"] | None, typer.Option("--format", help="Default: by the ending of --out.")
]
FutureOption = Annotated[Path | None, typer.Option(help="A table of a scenario: the time, the keys and some drivers.")]
ByOption = Annotated[
    list[str] | None,
    typer.Option(help="A level of totals: a key, keys with commas between, or '' for the grand total. Repeatable."),
]
EveryOption = Annotated[str | None, typer.Option(help="Sum over whole periods, such as P1W or P1M.")]
CombineOption = Annotated[Literal["sum", "mean"], typer.Option(help="How --by and --every join values.")]
SharedFlags = dict[str, Any]


def forecast(
    file: FileArgument,
    horizon: Annotated[int, typer.Option(min=1, help="So many steps after each series' last point.")],
    shared: SharedFlags,
    step: Annotated[
        str | None, typer.Option(help="In place of the series' own: a number, or a duration such as P1M.")
    ] = None,
    origin: Annotated[
        str, typer.Option(help="Start after each series' own last point, after the table's, or after a time.")
    ] = "own",
    quantile: Annotated[list[float] | None, typer.Option(help="A chance, which gets a column. Repeatable.")] = None,
    future: FutureOption = None,
    by: ByOption = None,
    every: EveryOption = None,
    combine: CombineOption = "sum",
    target: TargetsOption = None,
    source: SourcesOption = None,
    level: LevelOption = 0.95,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Forecast every series of a table."""
    open_job(file, target, source, shared, out, form).forecast(
        horizon, step, level, origin, quantile or [], future, by or [], every, combine
    )


def fill(
    file: FileArgument,
    shared: SharedFlags,
    target: TargetsOption = None,
    source: SourcesOption = None,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Write the table again, with its gaps filled."""
    open_job(file, target, source, shared, out, form or (None if out else "csv")).fill()


def backtest(
    file: FileArgument,
    shared: SharedFlags,
    horizon: Annotated[
        int | None, typer.Option(min=1, help="The steps to hide. Default: a fifth of each series.")
    ] = None,
    holdout: Annotated[Literal["ahead", "tail", "gap", "scatter"], typer.Option(help="What to hide.")] = "ahead",
    windows: Annotated[int, typer.Option(min=1, max=20, help="Separate hold-outs.")] = 1,
    by: ByOption = None,
    every: EveryOption = None,
    combine: CombineOption = "sum",
    target: TargetsOption = None,
    source: SourcesOption = None,
    level: LevelOption = 0.95,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Hide part of every series, and compare the forecasts with what happened and with a naive forecast.

    --out accuracy.html writes a report. --known takes a column of drivers, or a series whose future is known.
    """
    open_job(file, target, source, shared, out, form, known_series=True).backtest(
        holdout, horizon, windows, level, by or [], every, combine
    )


def validation(
    file: FileArgument,
    shared: SharedFlags,
    horizon: Annotated[int | None, typer.Option(min=1, help="The steps ahead that the fit is meant for.")] = None,
    target: TargetsOption = None,
    source: SourcesOption = None,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Show each expert's weight for every series, and its loss on held-out windows."""
    open_job(file, target, source, shared, out, form).validation(horizon)


def open_job(
    file: FileArgument,
    targets: TargetsOption,
    sources: SourcesOption,
    shared: SharedFlags,
    out: OutOption,
    form: FormatOption,
    known_series: bool = False,
) -> "TableCommand":
    """Read the file for a command. The heavy imports happen here, which keeps --help quick."""
    with importing():
        from app.terminal.jobs import TableCommand
    return TableCommand(file, targets, sources, shared, out, form, known_series)
