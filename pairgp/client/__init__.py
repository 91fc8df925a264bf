"""A client for a running service. It imports neither the model nor pandas."""

from pairgp.client.calls import Client
from pairgp.client.connection import ServiceError
from pairgp.client.replies import Backtest, Dataset, Fit, Forecast, Pair, StandingModel, TableBacktest
from pairgp.model.interface.alerts import Alert, Event
from pairgp.model.interface.results import Anomaly, Crossing, Episode

__all__ = [
    "Alert",
    "Anomaly",
    "Backtest",
    "Client",
    "Crossing",
    "Dataset",
    "Episode",
    "Event",
    "Fit",
    "Forecast",
    "Pair",
    "ServiceError",
    "StandingModel",
    "TableBacktest",
]
