"""Forecast series, and fill their gaps, from related ones.

`forecast`, `fill` and `backtest` answer for a whole table in one call. `fit` returns a `Model`, which answers many
questions and can be saved. All of these run in your own process. `Client` and `AsyncClient` call a running service.

The names in `__all__` are the public interface. They load on first use, so that a program that never fits a model
does not import the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pairgp.errors import InvalidInput, PairgpError, PairgpWarning

if TYPE_CHECKING:
    from pairgp.client import AsyncClient, Client, ServiceError
    from pairgp.library.jobs import backtest, fill, fit, forecast
    from pairgp.library.model import Model, load
    from pairgp.model.answers.predictions import Prediction
    from pairgp.model.inputs.options import ModelOptions, Penalty
    from pairgp.model.inputs.series import Series
    from pairgp.model.warm import warm_up
    from pairgp.tables import ReadOptions, read_table

__all__ = [
    "AsyncClient",
    "Client",
    "InvalidInput",
    "Model",
    "ModelOptions",
    "PairgpError",
    "PairgpWarning",
    "Penalty",
    "Prediction",
    "ReadOptions",
    "Series",
    "ServiceError",
    "backtest",
    "fill",
    "fit",
    "forecast",
    "load",
    "read_table",
    "warm_up",
]

_MODULE_OF = {
    "AsyncClient": "client",
    "Client": "client",
    "Model": "library.model",
    "ModelOptions": "model.inputs.options",
    "Penalty": "model.inputs.options",
    "Prediction": "model.answers.predictions",
    "ReadOptions": "tables",
    "Series": "model.inputs.series",
    "ServiceError": "client",
    "backtest": "library.jobs",
    "fill": "library.jobs",
    "fit": "library.jobs",
    "forecast": "library.jobs",
    "load": "library.model",
    "read_table": "tables",
    "warm_up": "model.warm",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'pairgp' has no attribute {name!r}")
    try:
        return getattr(import_module(f"pairgp.{_MODULE_OF[name]}"), name)
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("pairgp."):
            raise
        remedy = "Use pairgp.Client, or uninstall pairgp-client and install the whole of pairgp."
        raise ImportError(f"pairgp.{name} needs the model, which pairgp-client lacks. {remedy}") from None
