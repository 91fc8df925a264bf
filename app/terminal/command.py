"""Declares `pairgp predict` and its options. Their values are checked by the same models as the API's."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app.terminal.flags import in_panel
from app.terminal.importing import importing
from app.terminal.tables import FutureOption
from pairgp.errors import InvalidInput

_where, _result = map(in_panel, ("Where to predict", "Result"))


def predict(
    file: Annotated[Path, typer.Argument(help="A table: CSV, a workbook, Parquet or JSON; - reads standard input.")],
    target: Annotated[list[str], typer.Option(help="The output to predict.")],
    shared: dict[str, Any],
    source: Annotated[list[str] | None, typer.Option(help="An output to learn from. Repeatable. Default: all.")] = None,
    at: Annotated[list[str] | None, _where("Numbers or ISO 8601 times, with commas between. Repeatable.")] = None,
    start: Annotated[str | None, _where("A range's start. Default: that of the data.", "--from")] = None,
    end: Annotated[str | None, _where("A range's end. Default: that of the data.", "--to")] = None,
    points: Annotated[int | None, _where("How many in the range, both ends included. Default: 50.", min=1)] = None,
    horizon: Annotated[int | None, _where("So many steps after the target's last point.", min=1)] = None,
    step: Annotated[str | None, _where("For --horizon or a range: a number, or a duration such as P1M.")] = None,
    future: FutureOption = None,
    level: Annotated[float, _result("The chance that a measurement falls in its interval.")] = 0.95,
    out: Annotated[Path | None, _result("Write to this .csv, .html or .txt file.", "--out", "-o")] = None,
    form: Annotated[
        Literal["table", "csv", "html"] | None, _result("Default: by the ending of --out, or a table.", "--format")
    ] = None,
) -> None:
    """Read a table, fit it here, and predict the target. With no --at, --horizon or range, fill its gaps."""
    with importing():
        from app.terminal.options import Destination, Where, shared_options
        from app.terminal.run import run

    if len(set(target)) > 1:
        raise InvalidInput("`predict` takes one --target. For several, use `pairgp forecast` or `pairgp fill`.")
    reading, model = shared_options(shared)
    where = Where(at or [], start, end, points, horizon, step)
    run(file, reading, target[0], source, model, where, level, future, Destination.of(out, form, file))
