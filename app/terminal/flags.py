"""The flags that every command on a table takes: the model's options, and the reader's."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer


def in_panel(panel: str) -> Any:
    """Return a function that declares an option, from its help text, in that panel of --help."""
    return lambda text, *names, **more: typer.Option(*names, help=text, rich_help_panel=panel, **more)


_model, _file = map(in_panel, ("Model", "Reading the file"))


def _shared(
    preset: Annotated[str | None, _model("auto (the default) or paper.")] = None,
    kernel: Annotated[str | None, _model("gaussian, matern12, matern32, matern52 or auto.")] = None,
    structure: Annotated[str | None, _model("convolved, tied or separable.")] = None,
    penalty: Annotated[str | None, _model("none, ridge, l1, bridge or scad.")] = None,
    strength: Annotated[str | None, _model("The penalty's: a number, or cv.")] = None,
    transform: Annotated[str | None, _model("none, log or auto.")] = None,
    period: Annotated[str | None, _model("A season's length: a number, or a duration such as P7D.")] = None,
    seasons: Annotated[str | None, _model("auto, none, or lengths with commas between.")] = None,
    time_zone: Annotated[
        str | None, _model("The clock of times with no offset, and that days follow, such as Europe/Berlin.")
    ] = None,
    holidays: Annotated[str | None, _model("A country or region, such as DE-BY, or dates with commas between.")] = None,
    align: Annotated[str | None, _model("start counts each output's inputs from its own first point.")] = None,
    scale: Annotated[
        list[str] | None, _model("[OUTPUT=]KIND or [OUTPUT=]LOWER:UPPER, such as wind=angle. Repeatable.")
    ] = None,
    outliers: Annotated[str | None, _model("auto sets glitches aside, and keep does not.")] = None,
    max_sources: Annotated[
        str | None,
        _model("Pair each target with so many, or with all. Default: 8, and for predict on a small table, all."),
    ] = None,
    pretrained: Annotated[bool, _model("Adds a pretrained network, for forecasts ahead.", "--pretrained")] = False,
    equal_noise: Annotated[bool, _model("One noise level for both outputs of a pair.", "--equal-noise")] = False,
    seed: Annotated[int, _model("Seeds the cross-validation.")] = 0,
    layout: Annotated[str | None, _file("wide, long, transposed or grid.")] = None,
    inputs: Annotated[list[str] | None, _file("The column of x. Repeatable.", "--input", "--time")] = None,
    output: Annotated[list[str] | None, _file("The column that names the outputs of a long table.")] = None,
    value: Annotated[list[str] | None, _file("The column of y. Repeatable.")] = None,
    key: Annotated[list[str] | None, _file("A column of keys, such as the store. Repeatable.")] = None,
    known: Annotated[list[str] | None, _file("A column of drivers whose future is given. Repeatable.")] = None,
    past: Annotated[list[str] | None, _file("A column of drivers that are only observed. Repeatable.")] = None,
    event: Annotated[list[str] | None, _file("The column that is 1 where a unit failed.")] = None,
    attribute: Annotated[
        list[str] | None, _file("A column that is the same in all a series' rows. Repeatable.")
    ] = None,
    exact: Annotated[bool, _file("The readings have no noise.", "--exact")] = False,
    ignore: Annotated[list[str] | None, _file("A column that is not to be used. Repeatable.")] = None,
    gather: Annotated[str | None, _file("Gathers rows into periods, such as P1D.")] = None,
    aggregate: Annotated[str | None, _file("Of a period's rows: sum (the default), mean, last or count.")] = None,
    absent: Annotated[str | None, _file("zero takes a step with no row for 0. Default: missing.")] = None,
    missing: Annotated[list[str] | None, _file("[COLUMN=]VALUE stands for missing. Repeatable.")] = None,
    date_order: Annotated[str | None, _file("dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, _file("point or comma.")] = None,
    encoding: Annotated[str | None, _file("Such as utf-8 or cp1250.")] = None,
    separator: Annotated[str | None, _file("comma, semicolon, tab, pipe, space or aligned.")] = None,
    sheet: Annotated[str | None, _file("A sheet's name, or its position from 1.")] = None,
    header_row: Annotated[int | None, _file("The row of column names, from 1; 0 for none.")] = None,
) -> None:
    """Declare the shared flags. Only this function's signature is used."""


def with_shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with the shared flags added. It gets their values as one dictionary, `shared`."""
    declared = signature(command)
    shared = signature(_shared).parameters
    parameters = [
        parameter.replace(kind=Parameter.KEYWORD_ONLY)
        for parameter in (*declared.parameters.values(), *shared.values())
        if parameter.name != "shared"
    ]

    @wraps(command)
    def extended(**given: Any) -> None:
        values = {name: given.pop(name) for name in shared}
        command(shared=values, **given)

    extended.__signature__ = declared.replace(parameters=parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended
