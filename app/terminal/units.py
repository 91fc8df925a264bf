"""`pairgp remaining-life`, `suggest` and `importance`: commands about units and experiments."""

from typing import Annotated, Literal

import typer

from app.terminal.tables import FileArgument, FormatOption, LevelOption, OutOption, SharedFlags, SourcesOption, open_job

TargetOption = Annotated[str, typer.Option(help="The series to answer for.")]


def remaining_life(
    file: FileArgument,
    shared: SharedFlags,
    within: Annotated[
        str | None, typer.Option(help="Adds the chance of failing so soon: a number, or a duration such as P30D.")
    ] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Show how good it was on held-out units.")] = False,
    source: SourcesOption = None,
    level: LevelOption = 0.95,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Say how long each unit has left. --key names the column of units, and --event that of failures."""
    open_job(file, None, source, shared, out, form).remaining_life(level, within, backtest)


def suggest(
    file: FileArgument,
    target: TargetOption,
    goal: Annotated[Literal["min", "max", "explore"], typer.Option(help="What the runs are for.")],
    shared: SharedFlags,
    count: Annotated[int, typer.Option(help="So many runs.")] = 1,
    bounds: Annotated[
        list[str] | None,
        typer.Option(help="INPUT=LOW:HIGH, or a category's INPUT=A,B. Repeatable. Default: the data's."),
    ] = None,
    source: SourcesOption = None,
    level: LevelOption = 0.95,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Say where to measure next."""
    open_job(file, [target], source, shared, out, form).suggest(target, goal, count, bounds or [], level)


def importance(
    file: FileArgument,
    target: TargetOption,
    shared: SharedFlags,
    source: SourcesOption = None,
    out: OutOption = None,
    form: FormatOption = None,
) -> None:
    """Say how much each input matters."""
    open_job(file, [target], source, shared, out, form).importance(target)
