"""`fit`, `forecast`, `fill` and `backtest`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Unpack
from warnings import warn

from pairgp.errors import InvalidInput
from pairgp.library.backtests import backtest_sheet
from pairgp.library.filling import filled_frame
from pairgp.library.model import Model, fit_series
from pairgp.library.sheets import Sheet, open_sheet
from pairgp.model.answers.backtesting.holdouts import Backtest, Holdout
from pairgp.model.answers.places import check_horizon
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import unread_inputs
from pairgp.model.interface.questions import Combine, checked_levels
from pairgp.model.storage.saved import Layout
from pairgp.notices import Notice, summarised
from pairgp.report.accuracy import AccuracyReport
from pairgp.tables.options import TableArguments, read_options

Options = ModelOptions | Mapping[str, Any] | None
Names = Sequence[str] | str | None


def fit(
    series: Any,
    *,
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> Model:
    """Fit each target with each source. Targets default to all but the drivers, and `sources=[]` fits them alone.

    `series` is a frame, a path, a dictionary or a list of `Series`. `options` is a `ModelOptions` or a dictionary of
    its fields, and `reading` holds the file reader's options. Bad data raises `InvalidInput`. The work takes so many
    `cores`: by default all, or one in a worker of a pool.

    A table can say what its columns are: the `time`, the `keys` that tell its series apart, the `value` to forecast,
    and drivers whose future is `known` or that are only seen in the `past`. Rows that are single sales take `gather`,
    `aggregate` and `absent`. `attributes` are the same in all of a series' rows, and `event` is 1 where a unit failed.
    An experiment has several `inputs`, and may be `exact`.
    """
    return fit_sheet(_opened(series, reading, table), targets, sources, as_options(options), cores)


def forecast(
    data: Any,
    horizon: int,
    *,
    step: float | str | None = None,
    level: float = 0.95,
    origin: str | float | date = "own",
    quantiles: Sequence[float] = (),
    future: Any = None,
    by: Sequence[Sequence[str]] | str | None = None,
    every: float | str | None = None,
    combine: Combine = "sum",
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> Any:
    """A frame of output, x, mean, median, lower and upper, for `horizon` steps past each series' last point.

    `time` replaces the name x, and `keys` add their columns. The question's arguments are those of `Model.forecasts`,
    and the others those of `fit`, but each target takes 8 sources unless `options` sets `max_sources`. What the reader
    guessed, and what is doubtful about a series, come as Python warnings.
    """
    sheet = _opened(data, reading, table)
    _warn(sheet.warnings)
    model = fit_sheet(sheet, targets, sources, as_options(options).for_any_size().aimed_at(horizon, step), cores)
    rows = model.forecasts(
        horizon,
        step=step,
        level=level,
        origin=origin,
        quantiles=quantiles,
        future=future,
        by=by,
        every=every,
        combine=combine,
    )
    _warn(doubts(model, rows.warnings)[len(sheet.warnings) :])
    return rows.to_frame()


def fill(
    data: Any,
    *,
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> Any:
    """The same table, with its gaps filled and a row for each step that it skips.

    A gap gets the forecast's mean. `data` and the other arguments are as for `fit`, but each target takes 8 sources
    unless `options` sets `max_sources`. Warnings come as in `forecast`.
    """
    sheet = _opened(data, reading, table)
    _warn(sheet.warnings)
    rows = (model := fit_sheet(sheet, targets, sources, as_options(options).for_any_size(), cores)).filled()
    _warn(doubts(model, rows.warnings)[len(sheet.warnings) :])
    return filled_frame(sheet, rows)


def backtest(
    data: Any,
    horizon: int,
    *,
    windows: int = 1,
    level: float = 0.95,
    by: Sequence[Sequence[str]] | str | None = None,
    every: float | str | None = None,
    combine: Combine = "sum",
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> AccuracyReport:
    """How good `forecast` would have been, beside a naive forecast: `overall`, `to_frame()`, and `save()` for a report.

    The table's last `windows` stretches of `horizon` steps are each forecast from a fit to what came before. `known`
    drivers stay whole. `level` is the chance of the intervals, `by` adds levels of totals, and `every` scores sums over
    whole periods. `combine`, `data`, `targets`, `sources`, `options`, `reading` and `cores` are as for `forecast`.
    """
    check_horizon(horizon)
    sheet, test = (
        _opened(data, reading, table),
        Backtest(Holdout.of("ahead", None, windows, horizon), level, checked_levels(by), every, combine=combine),
    )
    found = backtest_sheet(sheet, _names(targets), _names(sources), as_options(options).for_any_size(), test, cores)
    _warn(found.warnings)
    return found


def fit_sheet(sheet: Sheet, targets: Names, sources: Names, options: ModelOptions, cores: int | None = None) -> Model:
    names, like = sheet.table.input_names if sheet.table else (), sheet.options
    time = sheet.style.input_name if isinstance(sheet.style.input_name, str) else "x"
    blanks = tuple(map(tuple, unread_inputs(sheet.series, sheet.blanks.values()).tolist()))
    layout = Layout(names, sheet.time_zone, time, sheet.style.shows_keys, like.date_order, like.decimal, blanks)
    options = options.in_zone(sheet.time_zone)
    model = fit_series(sheet.series, _names(targets), _names(sources), options, sheet.style, layout, cores)
    model.warnings = (*sheet.warnings, *model.warnings)
    return model


def doubts(model: Model, warnings: Iterable[Any]) -> list[Notice]:
    """The model's warnings, and then one for each kind among an answer's. It is no doubt that no source helps."""
    left_out = {"no_related_source", *(one.code for one in model.warnings)}
    return [*model.warnings, *summarised(one for one in warnings if one.code not in left_out)]


def as_options(options: Options) -> ModelOptions:
    if options is not None and not isinstance(options, ModelOptions | Mapping):
        raise InvalidInput(f"options is a {type(options).__name__}. Give a dictionary, or a pairgp.ModelOptions.")
    return options if isinstance(options, ModelOptions) else ModelOptions(**options or {})


def _opened(data: Any, reading: Mapping[str, Any] | None, table: TableArguments) -> Sheet:
    if unknown := table.keys() - TableArguments.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    time = table.get("time")
    return open_sheet(
        data, read_options({**dict(reading or {}), **table}), None if isinstance(time, list | tuple) else time
    )


def _warn(notices: Iterable[Notice]) -> None:
    """A frame has no room for them."""
    for notice in notices:
        warn(notice.message, stacklevel=3)


def _names(names: Names) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else [str(name) for name in names]
