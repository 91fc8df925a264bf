"""A client for a running service. It imports neither the model's numerics nor pandas."""

from pairgp.client.blocking import Client
from pairgp.client.calls import AsyncClient
from pairgp.client.connection import ServiceError
from pairgp.client.replies import (
    AuditEntry,
    Backtest,
    Caller,
    Dataset,
    Fit,
    Forecast,
    Observation,
    Pair,
    StandingModel,
    TableBacktest,
    Version,
)
from pairgp.model.interface.alerts import Alert, Event
from pairgp.model.interface.results import Anomaly, Crossing, Episode

__all__ = [
    "Alert",
    "Anomaly",
    "AsyncClient",
    "AuditEntry",
    "Backtest",
    "Caller",
    "Client",
    "Crossing",
    "Dataset",
    "Episode",
    "Event",
    "Fit",
    "Forecast",
    "Observation",
    "Pair",
    "ServiceError",
    "StandingModel",
    "TableBacktest",
    "Version",
]
