"""The library's entry points: `fit`, `forecast`, `fill` and `backtest`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Unpack
from warnings import warn

from pairgp.encoding import options_or_model
from pairgp.errors import InvalidInput, PairgpWarning
from pairgp.library.backtests import backtest_sheet
from pairgp.library.filling import filled_frame
from pairgp.library.model import Model, fit_series
from pairgp.library.sheets import Sheet, open_sheet
from pairgp.model.answers.backtesting.holdouts import BacktestSpec, Holdout
from pairgp.model.answers.places import check_horizon
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import unread_inputs
from pairgp.model.interface.questions import Combine, checked_levels
from pairgp.model.storage.saved import Layout
from pairgp.notices import Notice, summarised
from pairgp.report.accuracy import AccuracyReport
from pairgp.tables.options import TableArguments, read_options

OptionsLike = ModelOptions | Mapping[str, Any] | None
Names = Sequence[str] | str | None


def fit(
    series: Any,
    *,
    targets: Names = None,
    sources: Names = None,
    options: OptionsLike = None,
    model: OptionsLike = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> Model:
    """Fit a model to a table, and return it for questions.

    `forecast(data, h)` is not `fit(data).forecasts(h)`, as it sets two options. See `forecast`.

    Args:
        series: The data: a pandas or Polars frame, a file's path or bytes, a dictionary `{name: (x, y)}`, or a list of
            `Series`. `x` has the shape (n,) or (n, D), and `y` (n,), with None or NaN where a value is missing.
        targets: The series to forecast. The default is all but the drivers.
        sources: The series that a target may learn from. The default is all, and `[]` fits each target alone.
        options: The model's options: a `ModelOptions`, or a dictionary of its fields.
        model: The HTTP API's name for `options`. Give only one of the two.
        reading: The file reader's other options, such as `{"decimal": ","}`: the fields of `ReadOptions`.
        cores: The most cores to use. The default is all, or one in a worker of a pool.
        **table: What the table's columns are, each as a heading or a list of them. What is left out is guessed.

            - `time`: the input. An experiment has several `inputs` instead, and `exact=True` if it has no noise.
            - `keys`: the columns that tell the series apart, such as the store.
            - `value`: the column to forecast.
            - `known`, `past`: drivers whose future is given, and drivers that are only observed.
            - `attributes`: columns that are the same in all of a series' rows.
            - `event`: the column that is 1 where a unit failed.

            Rows that are single sales take `gather` (a period, such as "P1D"), `aggregate` ("sum", "mean", "last" or
            "count") and `absent` ("zero", if a step with no row had no sales).

    Returns:
        The fitted `Model`. The reader's and the fit's warnings are in its `warnings`, and are not Python warnings.

    Raises:
        InvalidInput: The data or an argument cannot be used.
        pydantic.ValidationError: A field of `options` is unknown, or has a bad value.

    Examples:
        A series that ends early is forecast from a related one that goes on:

        >>> import numpy as np, pairgp
        >>> x = np.linspace(0, 10, 40)
        >>> model = pairgp.fit({"old": (x, np.sin(x)), "new": (x[:25], 2 * np.sin(x[:25]))}, targets=["new"])
        >>> model.predict("new", [8.0]).mean.round(1)
        array([2.])
    """
    return fit_sheet(_open(series, reading, table), targets, sources, _checked_options(options, model), cores)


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
    options: OptionsLike = None,
    model: OptionsLike = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> Any:
    """Fit a table and forecast each of its series, in one call.

    It aims the fit at the horizon, and pairs each target with 8 sources at most, which a plain `fit` does not. So
    `forecast(data, h)` equals `fit(data, options={"horizon": h, "max_sources": 8}).forecasts(h).to_frame()`. With a
    `step`, the option `horizon` is not set. Values that you give for those two options are kept.

    Args:
        data: The table, in any form that `fit` takes.
        horizon: How many steps to forecast.
        step, level, origin, quantiles, future, by, every, combine: See `Model.forecasts`.
        targets, sources, options, model, reading, cores, **table: See `fit`.

    Returns:
        A frame with a row for each target and step, and the columns `output`, `x`, `mean`, `median`, `lower` and
        `upper`. `time` replaces the name `x`, and `keys` and `quantiles` add columns. A frame comes back in its own
        library, with its own kind of times. Other data gives a pandas frame.

    Warns:
        PairgpWarning: What the reader guessed, and each kind of doubt about the series, except `no_related_source`.

    Examples:
        >>> import pandas as pd, pairgp
        >>> sales = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=12), "tea": range(10, 22)})
        >>> pairgp.forecast(sales, 2, time="day")[["output", "day", "mean"]].round({"mean": 0})
          output        day  mean
        0    tea 2024-01-13  22.0
        1    tea 2024-01-14  23.0
    """
    sheet = _open(data, reading, table)
    _warn(sheet.warnings)
    options = _checked_options(options, model).for_any_size().aimed_at(horizon, step)
    fitted = fit_sheet(sheet, targets, sources, options, cores)
    rows = fitted.forecasts(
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
    _warn(combined_warnings(fitted, rows.warnings)[len(sheet.warnings) :])
    return rows.to_frame()


def fill(
    data: Any,
    *,
    targets: Names = None,
    sources: Names = None,
    options: OptionsLike = None,
    model: OptionsLike = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> Any:
    """Fit a table, and return it with its gaps filled and a row for each step that it skips.

    A gap gets the forecast's mean. The values are those of `fit(data, options={"max_sources": 8}).filled()`, which
    also has their intervals. A `max_sources` that you give is kept.

    Args:
        data: The table, in any form that `fit` takes.
        targets, sources, options, model, reading, cores, **table: See `fit`.

    Returns:
        A frame with the table's own columns. Data that cannot be written back, such as a dictionary or gathered rows,
        gives a column for the input and one for each target.

    Warns:
        PairgpWarning: See `forecast`.

    Examples:
        >>> import pandas as pd, pairgp
        >>> sales = pd.DataFrame({"week": range(12), "tea": [10, 11, 12, None, *range(14, 22)]})
        >>> pairgp.fill(sales, time="week")["tea"].round().tolist()[:5]
        [10.0, 11.0, 12.0, 13.0, 14.0]
    """
    sheet = _open(data, reading, table)
    _warn(sheet.warnings)
    fitted = fit_sheet(sheet, targets, sources, _checked_options(options, model).for_any_size(), cores)
    rows = fitted.filled()
    _warn(combined_warnings(fitted, rows.warnings)[len(sheet.warnings) :])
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
    options: OptionsLike = None,
    model: OptionsLike = None,
    reading: Mapping[str, Any] | None = None,
    cores: int | None = None,
    **table: Unpack[TableArguments],
) -> AccuracyReport:
    """Score how well `forecast` would have done on the end of a table, beside a naive forecast.

    The last `windows` stretches of `horizon` steps are each forecast from a fit to what came before. Only `known`
    drivers stay whole, so no other source sees the future. Each target takes 8 sources, as in `forecast`.

    Here `mae` scores the median. In `Model.backtest`, which tests one target, it scores the mean.

    Args:
        data: The table, in any form that `fit` takes.
        horizon: The number of steps in each window.
        windows: The number of windows. Each takes a fit.
        level: The probability of the intervals whose `coverage` is scored.
        by: Levels of totals to score too. See `Model.forecasts`.
        every: Score sums over these periods, such as "P1W".
        combine: "mean" makes `by` and `every` average, and not add.
        targets, sources, options, model, reading, cores, **table: See `fit`.

    Returns:
        An `AccuracyReport`. `overall` has `mae`, `rmse`, `wape`, `mase`, `bias`, `quantile_loss` and `coverage`, and
        the naive forecast's under `baseline`. `to_frame(by)` lists them by "output", "step", "window", "level" or
        "total", and `save(path)` writes an HTML report.

    Warns:
        PairgpWarning: Each of the result's `warnings`.

    Examples:
        >>> import pairgp
        >>> report = pairgp.backtest({"sales": (range(20), range(10, 30))}, 3)
        >>> report.overall.points, round(report.overall.mae), round(report.overall.baseline.mae)
        (3, 0, 2)
    """
    check_horizon(horizon)
    sheet = _open(data, reading, table)
    test = BacktestSpec(Holdout.of("ahead", None, windows, horizon), level, checked_levels(by), every, combine=combine)
    options = _checked_options(options, model).for_any_size()
    report = backtest_sheet(sheet, _names(targets), _names(sources), options, test, cores)
    _warn(report.warnings)
    return report


def fit_sheet(sheet: Sheet, targets: Names, sources: Names, options: ModelOptions, cores: int | None = None) -> Model:
    """Fit a table that has been opened. The model's warnings begin with the reader's."""
    names = sheet.table.input_names if sheet.table else ()
    time = sheet.style.input_name if isinstance(sheet.style.input_name, str) else "x"
    blanks = tuple(map(tuple, unread_inputs(sheet.series, sheet.blanks.values()).tolist()))
    layout = Layout(
        names, sheet.time_zone, time, sheet.style.shows_keys, sheet.options.date_order, sheet.options.decimal, blanks
    )
    options = options.in_zone(sheet.time_zone)
    model = fit_series(sheet.series, _names(targets), _names(sources), options, sheet.style, layout, cores)
    model.warnings = (*sheet.warnings, *model.warnings)
    return model


def combined_warnings(model: Model, warnings: Iterable[Any]) -> list[Notice]:
    """Return the model's warnings, and then one for each other code among an answer's `warnings`.

    `no_related_source` is left out, as a forecast is no less sound if no source helps it.
    """
    left_out = {"no_related_source", *(notice.code for notice in model.warnings)}
    return [*model.warnings, *summarised(notice for notice in warnings if notice.code not in left_out)]


def _checked_options(options: OptionsLike, model: OptionsLike) -> ModelOptions:
    options = options_or_model(options, model)
    if options is not None and not isinstance(options, ModelOptions | Mapping):
        raise InvalidInput(f"options is a {type(options).__name__}. Give a dictionary, or a pairgp.ModelOptions.")
    return options if isinstance(options, ModelOptions) else ModelOptions(**options or {})


def _open(data: Any, reading: Mapping[str, Any] | None, table: TableArguments) -> Sheet:
    if unknown := table.keys() - TableArguments.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    time = table.get("time")
    options = read_options({**dict(reading or {}), **table})
    return open_sheet(data, options, None if isinstance(time, list | tuple) else time)


def _warn(notices: Iterable[Notice]) -> None:
    """Issue Python warnings at the line that called the library, since a frame has no room for them."""
    for notice in notices:
        warn(PairgpWarning(notice.message, notice.code), stacklevel=3)


def _names(names: Names) -> list[str] | None:
    if names is None:
        return None
    return [names] if isinstance(names, str) else [str(name) for name in names]
