"""Forecast series, and fill their gaps, from related ones.

The names in `__all__` are the public interface. They load on first use, so that a program that never fits a model
does not import the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pairgp.errors import InvalidInput, PairgpError

if TYPE_CHECKING:
    from pairgp.client import AsyncClient, Client, ServiceError
    from pairgp.library.jobs import backtest, fill, fit, forecast
    from pairgp.library.model import Model, load
    from pairgp.model.answers.predictions import Prediction
    from pairgp.model.inputs.options import ModelOptions, Penalty
    from pairgp.model.inputs.series import Series

__all__ = [
    "AsyncClient",
    "Client",
    "InvalidInput",
    "Model",
    "ModelOptions",
    "PairgpError",
    "Penalty",
    "Prediction",
    "Series",
    "ServiceError",
    "backtest",
    "fill",
    "fit",
    "forecast",
    "load",
]

_HOMES = {
    "AsyncClient": "client",
    "Client": "client",
    "Model": "library.model",
    "ModelOptions": "model.inputs.options",
    "Penalty": "model.inputs.options",
    "Prediction": "model.answers.predictions",
    "Series": "model.inputs.series",
    "ServiceError": "client",
    "backtest": "library.jobs",
    "fill": "library.jobs",
    "fit": "library.jobs",
    "forecast": "library.jobs",
    "load": "library.model",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pairgp' has no attribute {name!r}")
    try:
        return getattr(import_module(f"pairgp.{_HOMES[name]}"), name)
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("pairgp."):
            raise
        remedy = "Use pairgp.Client, or uninstall pairgp-client and install the whole of pairgp."
        raise ImportError(f"pairgp.{name} needs the model, which pairgp-client lacks. {remedy}") from None
