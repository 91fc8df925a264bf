"""A client for a running service. It imports neither the model nor pandas."""

from pairgp.client.calls import Client
from pairgp.client.connection import ServiceError
from pairgp.client.replies import Anomaly, Backtest, Crossing, Dataset, Fit, Forecast, Pair

__all__ = ["Anomaly", "Backtest", "Client", "Crossing", "Dataset", "Fit", "Forecast", "Pair", "ServiceError"]
