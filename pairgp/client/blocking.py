"""`Client`, whose methods are those of `AsyncClient`, run to their end."""

from collections.abc import Callable, Coroutine
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Self, TypeVar, Unpack, overload

from pairgp.client.calls import AsyncClient, Test
from pairgp.client.connection import BlockingConnection
from pairgp.client.replies import Backtest, Dataset, TableBacktest

Arguments = ParamSpec("Arguments")
T = TypeVar("T")


class _BlockingCalls(AsyncClient):
    def __init__(self, connection: BlockingConnection) -> None:
        self._use(connection)


def _blocking(
    method: Callable[Concatenate[Any, Arguments], Coroutine[Any, Any, T]],
) -> Callable[Concatenate["Client", Arguments], T]:
    @wraps(method)
    def call(self: "Client", /, *arguments: Arguments.args, **named: Arguments.kwargs) -> T:
        try:
            method(self._calls, *arguments, **named).send(None)
        except StopIteration as end:
            result: T = end.value
            return result
        raise AssertionError("A blocking connection never yields.")

    return call


class Client:
    """Talks to the service at `url`. `timeout` bounds one request, in seconds; waiting for a fit takes many.

    With `trust_env=False`, proxies and certificates named in the environment are ignored. A question takes a fit, its
    id, or a standing model.
    """

    def __init__(
        self, url: str, *, api_key: str | None = None, timeout: float = 120, trust_env: bool = True, retries: int = 2
    ) -> None:
        self._connection = BlockingConnection(url, api_key, timeout, trust_env, retries)
        self._calls = _BlockingCalls(self._connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    close = _blocking(AsyncClient.close)
    upload = _blocking(AsyncClient.upload)
    append = _blocking(AsyncClient.append)
    replace = _blocking(AsyncClient.replace)
    mirror = _blocking(AsyncClient.mirror)
    remove_outputs = _blocking(AsyncClient.remove_outputs)
    revert = _blocking(AsyncClient.revert)
    versions = _blocking(AsyncClient.versions)
    observations = _blocking(AsyncClient.observations)
    whoami = _blocking(AsyncClient.whoami)
    audit = _blocking(AsyncClient.audit)
    withdraw = _blocking(AsyncClient.withdraw)
    rename = _blocking(AsyncClient.rename)
    datasets = _blocking(AsyncClient.datasets)
    backtests = _blocking(AsyncClient.backtests)
    fit = _blocking(AsyncClient.fit)
    refit = _blocking(AsyncClient.refit)
    fits = _blocking(AsyncClient.fits)
    wait = _blocking(AsyncClient.wait)
    cancel = _blocking(AsyncClient.cancel)
    delete = _blocking(AsyncClient.delete)
    forecast = _blocking(AsyncClient.forecast)
    pairs = _blocking(AsyncClient.pairs)
    predict = _blocking(AsyncClient.predict)
    total = _blocking(AsyncClient.total)
    crossing = _blocking(AsyncClient.crossing)
    anomalies = _blocking(AsyncClient.anomalies)
    forecasts = _blocking(AsyncClient.forecasts)
    filled = _blocking(AsyncClient.filled)
    filled_csv = _blocking(AsyncClient.filled_csv)
    crossings = _blocking(AsyncClient.crossings)
    episodes = _blocking(AsyncClient.episodes)
    validation = _blocking(AsyncClient.validation)
    remaining_life = _blocking(AsyncClient.remaining_life)
    life_accuracy = _blocking(AsyncClient.life_accuracy)
    suggest = _blocking(AsyncClient.suggest)
    importance = _blocking(AsyncClient.importance)
    put_model = _blocking(AsyncClient.put_model)
    model = _blocking(AsyncClient.model)
    models = _blocking(AsyncClient.models)
    model_fits = _blocking(AsyncClient.model_fits)
    history = _blocking(AsyncClient.history)
    accuracy = _blocking(AsyncClient.accuracy)
    put_alert = _blocking(AsyncClient.put_alert)
    alerts = _blocking(AsyncClient.alerts)
    delete_alert = _blocking(AsyncClient.delete_alert)
    events = _blocking(AsyncClient.events)

    if TYPE_CHECKING:  # A wrapper's type has room for only one overload.

        @overload
        def backtest(self, dataset: Dataset | str, target: str, **test: Unpack[Test]) -> Backtest: ...

        @overload
        def backtest(self, dataset: Dataset | str, target: None = None, **test: Unpack[Test]) -> TableBacktest: ...

        def backtest(self, dataset: Dataset | str, target: str | None = None, **test: Unpack[Test]) -> Any: ...

    else:
        backtest = _blocking(AsyncClient.backtest)
