"""The options of `pairgp predict`. Their values are checked by the models that the API uses."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer


def _in_panel(panel: str) -> Any:
    return lambda text, *names, **more: typer.Option(*names, help=text, rich_help_panel=panel, **more)


_where, _result, _model, _file = map(_in_panel, ("Where to predict", "Result", "Model", "Reading the file"))


def predict(
    file: Annotated[Path, typer.Argument(help="A CSV, text or xlsx table; - reads standard input.")],
    target: Annotated[str, typer.Option(help="The output to predict.")],
    source: Annotated[list[str] | None, typer.Option(help="An output to learn from. Repeatable. Default: all.")] = None,
    at: Annotated[list[str] | None, _where("Numbers or ISO 8601 times, with commas between. Repeatable.")] = None,
    start: Annotated[str | None, _where("A range's start. Default: that of the data.", "--from")] = None,
    end: Annotated[str | None, _where("A range's end. Default: that of the data.", "--to")] = None,
    points: Annotated[int | None, _where("How many in the range, both ends included. Default: 50.", min=1)] = None,
    horizon: Annotated[int | None, _where("So many steps after the target's last point.", min=1)] = None,
    step: Annotated[str | None, _where("For --horizon or a range: a number, or a duration such as P1M.")] = None,
    level: Annotated[float, _result("The chance that a measurement falls in its interval.")] = 0.95,
    out: Annotated[Path | None, _result("Write to this .csv, .html or .txt file.", "--out", "-o")] = None,
    form: Annotated[
        Literal["table", "csv", "html"] | None, _result("Default: by the ending of --out, or a table.", "--format")
    ] = None,
    preset: Annotated[str | None, _model("auto (the default) or paper.")] = None,
    kernel: Annotated[str | None, _model("gaussian, matern12, matern32, matern52 or auto.")] = None,
    structure: Annotated[str | None, _model("convolved, tied or separable.")] = None,
    penalty: Annotated[str | None, _model("none, ridge, l1, bridge or scad.")] = None,
    strength: Annotated[str | None, _model("The penalty's: a number, or cv.")] = None,
    transform: Annotated[str | None, _model("none, log or auto.")] = None,
    period: Annotated[str | None, _model("A season's length: a number, or a duration such as P7D.")] = None,
    seasons: Annotated[str | None, _model("auto, none, or lengths with commas between.")] = None,
    time_zone: Annotated[str | None, _model("The clock that days follow, such as Europe/Berlin.")] = None,
    holidays: Annotated[str | None, _model("A country or region, such as DE-BY, or dates with commas between.")] = None,
    align: Annotated[str | None, _model("start counts each output's inputs from its own first point.")] = None,
    scale: Annotated[
        list[str] | None, _model("[OUTPUT=]KIND or [OUTPUT=]LOWER:UPPER, such as wind=angle. Repeatable.")
    ] = None,
    outliers: Annotated[str | None, _model("auto sets glitches aside, and keep does not.")] = None,
    equal_noise: Annotated[bool, _model("One noise level for both outputs of a pair.", "--equal-noise")] = False,
    seed: Annotated[int, _model("Seeds the cross-validation.")] = 0,
    layout: Annotated[str | None, _file("wide, long or transposed.")] = None,
    inputs: Annotated[list[str] | None, _file("The column of x. Repeatable.", "--input")] = None,
    output: Annotated[list[str] | None, _file("The column that names the outputs of a long table.")] = None,
    value: Annotated[list[str] | None, _file("The column of y. Repeatable.")] = None,
    missing: Annotated[list[str] | None, _file("What stands for a missing value. Repeatable.")] = None,
    date_order: Annotated[str | None, _file("dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _file("point or comma.")] = None,
    encoding: Annotated[str | None, _file("Such as utf-8 or cp1250.")] = None,
    separator: Annotated[str | None, _file("comma, semicolon, tab, pipe, space or aligned.")] = None,
    sheet: Annotated[str | None, _file("A sheet's name, or its position from 1.")] = None,
    header_row: Annotated[int | None, _file("The row of column names, from 1; 0 for none.")] = None,
) -> None:
    """Read a table, fit it here, and predict the target. With no --at, --horizon or range, fill its gaps."""
    from app.terminal.options import Destination, Where, model_options, read_options, scale_options
    from app.terminal.run import run

    reading = read_options(
        layout=layout,
        input=inputs,
        output=output,
        value=value,
        missing=missing,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        separator=separator,
        sheet=sheet,
        header_row=header_row,
    )
    model = model_options(
        penalty,
        strength,
        period,
        seasons,
        holidays,
        time_zone=time_zone,
        align=align,
        scales=scale_options(scale or []),
        outliers=outliers,
        preset=preset,
        kernel=kernel,
        structure=structure,
        transform=transform,
        equal_noise=equal_noise,
        seed=seed,
    )
    where = Where(at or [], start, end, points, horizon, step)
    run(file, reading, target, source, model, where, level, Destination.of(out, form, file))
