"""`fit`, `forecast` and `fill`."""

from collections.abc import Mapping, Sequence
from typing import Any
from warnings import warn

from pairgp.errors import InvalidInput
from pairgp.library.filling import filled_frame
from pairgp.library.sheets import Sheet, open_sheet
from pairgp.model.library import Model, fit_series
from pairgp.model.options import ModelOptions

Options = ModelOptions | Mapping[str, Any] | None
Names = Sequence[str] | str | None


def fit(
    series: Any,
    *,
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
) -> Model:
    """Fit each target with each source. Both default to every output, and `sources=[]` fits targets alone.

    `series` is a frame, a path, a dictionary or a list of `Series`. `options` is a `ModelOptions` or a dictionary of
    its fields, and `reading` holds the file reader's options. Bad data raises `InvalidInput`.
    """
    return fit_sheet(open_sheet(series, reading), targets, sources, as_options(options))


def forecast(
    data: Any,
    horizon: int,
    *,
    step: float | str | None = None,
    level: float = 0.95,
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
) -> Any:
    """A frame of output, x, mean, median, lower and upper, for `horizon` steps past each series' last point.

    `step` replaces the series' own: a number, or for times an ISO 8601 duration. `level` is the chance that a
    measurement lies between `lower` and `upper`. `data` and the other arguments are as for `fit`, but each target takes
    8 sources unless `options` sets `max_sources`.
    """
    sheet = _opened(data, reading)
    model = fit_sheet(sheet, targets, sources, as_options(options).for_any_size().aimed_at(horizon, step))
    return model.forecasts(horizon, step=step, level=level).to_frame()


def fill(
    data: Any,
    *,
    targets: Names = None,
    sources: Names = None,
    options: Options = None,
    reading: Mapping[str, Any] | None = None,
) -> Any:
    """The same table, with its gaps filled and a row for each step that it skips.

    A gap gets the forecast's mean. `data` and the other arguments are as for `fit`, but each target takes 8 sources
    unless `options` sets `max_sources`.
    """
    sheet = _opened(data, reading)
    return filled_frame(sheet, fit_sheet(sheet, targets, sources, as_options(options).for_any_size()).filled())


def fit_sheet(sheet: Sheet, targets: Names, sources: Names, options: ModelOptions) -> Model:
    model = fit_series(sheet.series, _names(targets), _names(sources), options.in_zone(sheet.time_zone), sheet.style)
    model.warnings = (*(sheet.table.warnings if sheet.table else ()), *model.warnings)
    return model


def as_options(options: Options) -> ModelOptions:
    if options is not None and not isinstance(options, ModelOptions | Mapping):
        raise InvalidInput(f"options is a {type(options).__name__}. Give a dictionary, or a pairgp.ModelOptions.")
    return options if isinstance(options, ModelOptions) else ModelOptions(**options or {})


def _opened(data: Any, reading: Mapping[str, Any] | None) -> Sheet:
    """A frame has no room for what the reader had to guess."""
    sheet = open_sheet(data, reading)
    for notice in sheet.table.warnings if sheet.table else ():
        warn(notice.message, stacklevel=3)
    return sheet


def _names(names: Names) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else [str(name) for name in names]
