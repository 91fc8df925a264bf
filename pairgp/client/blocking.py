"""`Client`, which runs each coroutine of `AsyncClient` to its end, so that every method is written once."""

from collections.abc import Callable, Coroutine
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Self, TypeVar, Unpack, overload

from pairgp.client.calls import AsyncClient, BacktestArguments
from pairgp.client.connection import BlockingConnection
from pairgp.client.replies import Backtest, Dataset, TableBacktest

Arguments = ParamSpec("Arguments")
T = TypeVar("T")


class _BlockingCalls(AsyncClient):
    """An `AsyncClient` on a blocking connection, whose coroutines therefore finish at their first step."""

    def __init__(self, connection: BlockingConnection) -> None:
        self._use(connection)


def _blocking(
    method: Callable[Concatenate[Any, Arguments], Coroutine[Any, Any, T]],
) -> Callable[Concatenate["Client", Arguments], T]:
    """Return a coroutine method of `AsyncClient` as a plain method of `Client`, with its signature and docstring."""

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
    """A client for a running pairgp service. Use it in a `with` block, or `close` it.

    A failed request or job raises `ServiceError`, and data that cannot be sent raises `InvalidInput`. Most questions
    return `Rows`: a list with `to_frame()`, and with its series' `warnings`. Times come back as datetimes in UTC.
    These arguments mean the same in every method, except that `data` is the table itself where it is required:

    - `dataset`: A `Dataset`, or its id.
    - `fit`: A `Fit`, or its id. A question also takes a `StandingModel`, but not its name.
    - `target`: The name of one of the fit's targets.
    - `targets`: In a question, the names to answer for. The default is all of the fit's.
    - `data`: In a question, "fitted" answers on the data that was fitted, and "latest" also on later changes. The
      default is "fitted" for a fit, and "latest" for a standing model.
    - `x`: Inputs like the dataset's, of shape (m,) or (m, D). A frame's columns are matched by their headings.
    - `horizon`: A number of steps past a series' last point.
    - `step`: The length of a step, in place of the series' own: a number, or for times an ISO 8601 duration.
    - `level`: The probability of the interval from `lower` to `upper`. The default is 0.95.
    - `quantiles`: The probabilities of further quantiles, between 0 and 1.
    - `future`: A scenario: drivers' values, for this question only. It is `{name: (x, y)}`, or a frame or a file with
      the time, the keys and some of the drivers.
    - `seed`: The seed of the random draws. The same seed gives the same answer.

    Args:
        url: The service's address, which starts with http:// or https://.
        api_key: The key to send as a Bearer token.
        timeout: The seconds that one request may take. Waiting for a fit takes many requests, and is not bounded.
        trust_env: False ignores the proxies and certificates that the environment names.
        retries: How many more times to send a request that loses its connection, or gets 429, 502, 503 or 504.

    Example::

        with pairgp.Client("http://127.0.0.1:8000") as client:
            dataset = client.upload({"sales": (range(12), range(10, 22))})
            fit = client.fit(dataset)
            print(client.forecasts(fit, 3).columns())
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
        def backtest(self, dataset: Dataset | str, target: str, **test: Unpack[BacktestArguments]) -> Backtest: ...

        @overload
        def backtest(
            self, dataset: Dataset | str, target: None = None, **test: Unpack[BacktestArguments]
        ) -> TableBacktest: ...

        def backtest(
            self, dataset: Dataset | str, target: str | None = None, **test: Unpack[BacktestArguments]
        ) -> Any: ...

    else:
        backtest = _blocking(AsyncClient.backtest)
