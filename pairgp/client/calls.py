"""`AsyncClient`, with its methods for datasets, fits and backtests. Its base classes have the others."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack, overload

from pairgp.client.connection import AsyncConnection, Connection, ServiceError, conditions_of
from pairgp.client.paths import FitOrModel, InputBound, OptionsLike, id_of, names_of, path_to, path_to_answers
from pairgp.client.questions import PredictionArguments, Questions
from pairgp.client.replies import (
    AuditEntry,
    Backtest,
    Caller,
    Dataset,
    Fit,
    Forecast,
    Job,
    Observation,
    Pair,
    StandingModel,
    TableBacktest,
    Version,
)
from pairgp.client.standing import StandingModels
from pairgp.encoding import as_list, as_outputs, as_query, options_or_model
from pairgp.errors import InvalidInput, list_names
from pairgp.extras import needing_extra
from pairgp.frames import Rows
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.questions import checked_levels

# The API's names for the library's table arguments.
_ALIASES = {"time": "input", "inputs": "input", "keys": "key", "attributes": "attribute"}
# The reading options that also go with a JSON body.
_QUERY_OPTIONS = ("gather", "aggregate", "absent", "dry_run", "afresh")
_ROUTES = {StandingModel: "models", Dataset: "datasets", Fit: "fits", Backtest: "backtests", TableBacktest: "backtests"}


class BacktestArguments(TypedDict, total=False):
    """The keyword arguments of `Client.backtest`."""

    holdout: Literal["tail", "gap", "scatter", "ahead"]
    fraction: float | None
    windows: int
    horizon: int | None
    known: Sequence[str]
    level: float
    sources: Sequence[str] | None
    options: OptionsLike
    model: OptionsLike
    targets: Sequence[str] | None
    by: Sequence[Sequence[str]] | str | None
    every: float | str | None
    combine: Literal["sum", "mean"]


class AsyncClient(Questions, StandingModels):
    """A client for a running pairgp service, whose methods are coroutines. Use it in an `async with` block.

    It has the arguments and the methods of `Client`, which describes them. The methods' examples need `await` here.

    Example::

        async def next_steps():
            async with pairgp.AsyncClient("http://127.0.0.1:8000") as client:
                dataset = await client.upload({"sales": (range(12), range(10, 22))})
                return await client.forecasts(await client.fit(dataset), 3)

        print(asyncio.run(next_steps()))
    """

    def __init__(
        self, url: str, *, api_key: str | None = None, timeout: float = 120, trust_env: bool = True, retries: int = 2
    ) -> None:
        self._use(AsyncConnection(url, api_key, timeout, trust_env, retries))

    def _use(self, connection: Connection) -> None:
        self._connection, self._send, self._items = connection, connection.send, connection.items

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the client's connections, as leaving a `with` block does."""
        await self._connection.close()

    async def upload(self, /, data: Any, *, name: str | None = None, **reading: Any) -> Dataset:
        """Store a table as a new dataset.

        Args:
            data: A file's path or bytes, a pandas or Polars frame, a list of the API's outputs, or a dictionary of
                `(x, y)`, `(x, y, noise_sd)` or pandas series by name. None or NaN in `y` is a missing value.
            name: A label for the dataset.
            **reading: What the columns are, as for `pairgp.fit`: `time`, `keys`, `value`, `known`, `past`, `gather` and
                so on. The file reader's other options, such as `decimal`, go here too.

        Returns:
            The `Dataset`, with its `id`, `version`, `outputs` and the reader's `warnings`.

        Example::

            dataset = client.upload({"sales": (range(12), range(10, 22))}, name="shop")
        """
        return await self._store(data, name, reading)

    async def append(self, /, dataset: Dataset | str, data: Any, **reading: Any) -> Dataset:
        """Add readings or series to a dataset. Columns keep their stored roles.

        Args:
            dataset: See `Client`.
            data: The new rows, in any form that `upload` takes.
            **reading: The options of `upload`, and three more. `dry_run=True` only counts what would change.
                `afresh=True` forgets how the first upload was read. For a file, `match={"Icecream": "Ice cream"}` says
                which stored series a misspelt one is.

        Returns:
            The `Dataset` at its next version, with the counts of readings `added`, `changed` and `withdrawn`.

        Example::

            dataset = client.append(dataset, {"sales": ([12], [22])})
        """
        return await self._store(data, None, reading, dataset)

    async def replace(self, /, dataset: Dataset | str, data: Any, **reading: Any) -> Dataset:
        """Replace a dataset's readings at the inputs in `data`. Except in a file, a missing value withdraws them.

        Args:
            dataset, data, **reading: See `append`.

        Returns:
            The `Dataset` at its next version, with the counts of readings `added`, `changed` and `withdrawn`.
        """
        return await self._store(data, None, reading, dataset, mode="replace")

    async def mirror(self, /, dataset: Dataset | str, data: Any, **reading: Any) -> Dataset:
        """Replace readings as `replace` does, and withdraw those that `data` lacks within its range of inputs.

        Args:
            dataset, data, **reading: See `append`.

        Returns:
            The `Dataset` at its next version, with the counts of readings `added`, `changed` and `withdrawn`.
        """
        return await self._store(data, None, reading, dataset, mode="mirror")

    async def remove_outputs(self, dataset: Dataset | str, outputs: Sequence[str] | str) -> Dataset:
        """Remove whole series from a dataset.

        Args:
            dataset: See `Client`.
            outputs: The name of a series, or a list of names.

        Returns:
            The `Dataset` at its next version, with the counts of readings `added`, `changed` and `withdrawn`.
        """
        names = names_of(outputs)
        return Dataset(**await self._send("DELETE", f"{path_to('datasets', dataset)}/outputs", output=names))

    async def revert(self, dataset: Dataset | str, version: int) -> Dataset:
        """Make a new version of a dataset with an earlier one's series and readings. Standing models follow at once.

        Args:
            dataset: See `Client`.
            version: The number of the version to go back to.

        Returns:
            The `Dataset` at its next version, with the counts of readings `added`, `changed` and `withdrawn`.
        """
        return Dataset(**await self._send("POST", f"{path_to('datasets', dataset)}/revert", {"version": version}))

    async def versions(self, dataset: Dataset | str) -> list[Version]:
        """List a dataset's versions, newest first.

        Args:
            dataset: See `Client`.

        Returns:
            A `Version` for each, with `version`, `created_at`, `key`, `added`, `changed`, `withdrawn` and `reverts_to`.
        """
        return [Version(**item) for item in await self._items(f"{path_to('datasets', dataset)}/versions")]

    async def observations(
        self,
        dataset: Dataset | str,
        output: str | None = None,
        *,
        start: InputBound | None = None,
        end: InputBound | None = None,
        version: int | None = None,
    ) -> Rows[Observation]:
        """Return a dataset's stored readings.

        Args:
            dataset: See `Client`.
            output: The name of one series. The default is all.
            start: The first input to include.
            end: The last input to include.
            version: The version to read. The default is the latest.

        Returns:
            A row for each reading, with `output`, `x` and `y`.
        """
        query = {"output": output, "from": as_query(start), "to": as_query(end), "version": version}
        rows = await self._send("GET", f"{path_to('datasets', dataset)}/observations", **query)
        return Rows((Observation(**row) for row in rows), list(Observation.model_fields))

    async def whoami(self) -> Caller:
        """Return the `Caller` that the service takes this client for: its `key`'s name, its `team` and its `role`."""
        return Caller(**await self._send("GET", "whoami"))

    async def audit(self, limit: int | None = None) -> list[AuditEntry]:
        """List the team's changes, newest first.

        Args:
            limit: The most entries to return. The default is all.

        Returns:
            An `AuditEntry` for each, with `at`, `key`, `action`, `resource` and `request_id`.
        """
        return [AuditEntry(**item) for item in await self._items("audit", limit)]

    async def withdraw(
        self, dataset: Dataset | str, output: str, *, start: InputBound | None = None, end: InputBound | None = None
    ) -> Dataset:
        """Withdraw one series' readings in a range of inputs, both ends included. One end may be left out.

        Args:
            dataset: See `Client`.
            output: The name of the series.
            start: The first input to withdraw.
            end: The last input to withdraw.

        Returns:
            The `Dataset` at its next version.
        """
        ends = {"from": as_query(start), "to": as_query(end)}
        return Dataset(
            **await self._send("DELETE", f"{path_to('datasets', dataset)}/observations", output=output, **ends)
        )

    async def rename(self, dataset: Dataset | str, name: str) -> Dataset:
        """Change a dataset's label, and return the `Dataset`. Its version stays the same.

        Args:
            dataset: See `Client`.
            name: The new label.
        """
        return Dataset(**await self._send("PATCH", path_to("datasets", dataset), {"name": name}))

    async def datasets(self) -> list[Dataset]:
        """List every stored `Dataset`, newest first."""
        return [Dataset(**item) for item in await self._items("datasets")]

    async def backtests(self, dataset: Dataset | str | None = None) -> list[Job]:
        """List the backtests, newest first.

        Args:
            dataset: List only this dataset's.

        Returns:
            A job for each, with its `id`, `dataset_id`, `status` and `progress`, but no scores.
        """
        return [Job(**item) for item in await self._jobs("backtests", dataset)]

    async def fit(
        self,
        dataset: Dataset | str,
        *,
        targets: Sequence[str] | None = None,
        sources: Sequence[str] | None = None,
        options: OptionsLike = None,
        model: OptionsLike = None,
        wait: bool = True,
    ) -> Fit:
        """Fit a model to a dataset.

        Args:
            dataset: See `Client`.
            targets: The series to forecast. The default is all but the drivers.
            sources: The series that a target may learn from. The default is all, and `[]` fits each target alone.
            options: The model's options: a `ModelOptions`, or a dictionary of its fields.
            model: The HTTP API's name for `options`. Give only one of the two.
            wait: Return once the fit has succeeded. False returns at once.

        Returns:
            The `Fit`, with its `id`, `status`, `targets`, `warnings`, and its resolved options in `model`.

        Example::

            fit = client.fit(dataset, targets=["sales"], options={"horizon": 3})
        """
        names = {"targets": names_of(targets), "sources": names_of(sources)}
        body = {"dataset_id": id_of(dataset), "model": options_or_model(options, model), **names}
        return await self._start(body, wait)

    async def refit(self, fit: Fit | str, *, wait: bool = True) -> Fit:
        """Fit the dataset's newest data, keeping an earlier fit's options and its unchanged pairs.

        Args:
            fit: The earlier `Fit`, or its id.
            wait: See `fit`.

        Returns:
            A new `Fit`. The earlier one keeps its answers.
        """
        return await self._start({"parent_fit_id": id_of(fit)}, wait)

    async def fits(self, dataset: Dataset | str | None = None) -> list[Fit]:
        """List every `Fit`, newest first.

        Args:
            dataset: List only this dataset's.
        """
        return [Fit(**item) for item in await self._jobs("fits", dataset)]

    async def wait(self, fit: Fit | str, *, timeout: float = math.inf) -> Fit:
        """Wait for a fit to succeed, and return the `Fit`.

        Args:
            fit: The `Fit`, or its id.
            timeout: The most seconds to wait.

        Raises:
            ServiceError: The fit failed or was cancelled. Or the time ran out ("fit_not_finished"), and it goes on.
        """
        return Fit(**await self._succeeded(path_to("fits", fit), timeout))

    async def cancel(self, fit: Fit | str) -> Fit:
        """Stop a fit, and return the `Fit`. One that has finished is unchanged.

        Args:
            fit: The `Fit`, or its id.
        """
        return Fit(**await self._send("POST", f"{path_to('fits', fit)}/cancel"))

    async def delete(
        self,
        stored: Dataset | Fit | Backtest | TableBacktest | StandingModel,
        *,
        cascade: bool = False,
        if_match: str | None = None,
    ) -> None:
        """Delete a dataset, a fit, a backtest or a standing model.

        Args:
            stored: The object itself. An id will not do, as it does not say which of those it is.
            cascade: Delete a dataset's fits and backtests with it.
            if_match: Delete a standing model only if it still has this `etag`.
        """
        await self._send(
            "DELETE", path_to(_ROUTES[type(stored)], stored), None, conditions_of(if_match), cascade=cascade or None
        )

    async def forecast(
        self,
        data: Any,
        target: str,
        x: Any = None,
        *,
        options: OptionsLike = None,
        model: OptionsLike = None,
        reading: Mapping[str, Any] | None = None,
        future: Any = None,
        **question: Unpack[PredictionArguments],
    ) -> Forecast:
        """Upload a table, fit it and forecast one target, leaving nothing stored.

        With a `horizon` and no `step`, the fit is aimed at that horizon, unless `options` has its own.

        Args:
            data: The table, in any form that `upload` takes.
            target: The name of the series to forecast.
            x, future: See `Client`.
            options, model: See `fit`.
            reading: The keyword arguments of `upload`, as a dictionary.
            **question: See `predict`. Give `horizon` if there is no `x`.

        Returns:
            A `Forecast`, as `predict` does. Its `warnings` include the fit's and the reader's.

        Example::

            forecast = client.forecast({"sales": (range(12), range(10, 22))}, "sales", horizon=3)
            print(forecast.x, forecast.mean)
        """
        options = options_or_model(options, model)
        if _is_file(data) or _is_frame(data) or reading or future is not None:
            dataset = await self.upload(data, **reading or {})
            dataset_id, warnings, fit = dataset.id, dataset.warnings, None
            options = _aimed_at_horizon(options, question)
        else:
            x = None if x is None else as_list(x)
            body = {"outputs": as_outputs(data), "target": target, "x": x, "model": options, **question}
            reply = await self._send("POST", "forecasts", body, wait=self._connection.longest_wait)
            if "mean" in reply:
                return Forecast(**reply)
            fit = Fit(**reply)  # It took too long for one request, so the service left a fit to wait for.
            dataset_id, warnings = fit.dataset_id, []
        try:
            fit = await self.wait(fit) if fit else await self.fit(dataset_id, targets=[target], options=options)
            answer = await self.predict(fit, target, x, future=future, **question)
        finally:
            with suppress(ServiceError):  # Failing to tidy up must not hide the answer, or the first error.
                await self._send("DELETE", path_to("datasets", dataset_id), cascade=True)
        return answer.model_copy(update={"warnings": list(dict.fromkeys(answer.warnings + fit.warnings + warnings))})

    async def pairs(self, fit: FitOrModel, target: str | None = None) -> list[Pair]:
        """List what a fit learned about each target and source.

        Args:
            fit: See `Client`.
            target: List only this target's pairs.

        Returns:
            A `Pair` for each `target` and `source`. `linked` says that the source informs the target, `lag` how far it
            leads, and `influence` is its share of the forecast.
        """
        return [Pair(**item) for item in await self._items(f"{path_to_answers(fit)}/pairs", target=target)]

    @overload
    async def backtest(self, dataset: Dataset | str, target: str, **test: Unpack[BacktestArguments]) -> Backtest: ...

    @overload
    async def backtest(
        self, dataset: Dataset | str, target: None = None, **test: Unpack[BacktestArguments]
    ) -> TableBacktest: ...

    async def backtest(
        self, dataset: Dataset | str, target: str | None = None, **test: Unpack[BacktestArguments]
    ) -> Backtest | TableBacktest:
        """Hide some readings, refit, and score the forecasts: of one target, or with no `target` of the whole table.

        With a `target`, the sources see the future by default: the holdout "tail" hides only the target's last points.
        Pass `holdout="ahead"` to hide the sources' too, as the command `pairgp backtest` does by default. A whole table
        is always tested "ahead". `mae` scores the mean for one target, and the median for a whole table.

        Args:
            dataset: See `Client`.
            target: The series to test, with its sources and without.
            **test: Any of these:

                - `holdout`: what to hide of a target: its "tail", a "gap", a random "scatter", or "ahead".
                - `fraction`, or for "ahead" `horizon`: the share or the number of the inputs in each window.
                - `windows`: the number of separate holdouts. The default is 1.
                - `known`: for "ahead", sources that stay whole, such as a plan.
                - `level`: the probability of the intervals whose `coverage` is scored.
                - `sources`, `options`, `model`: see `fit`.
                - `targets`, `by`, `every`, `combine`: for a whole table only. See `forecasts`.

        Returns:
            For one target, a `Backtest`: `model` (with the sources), `single_output` (without) and `baseline` (the
            naive forecast) each have `mae`, `rmse`, `crps` and `coverage`, and `rows` lists the hidden readings. For a
            whole table, a `TableBacktest`, with `overall`, `to_frame(by)` and `save(path)`. Both have an `id`.

        Example::

            result = client.backtest(dataset, "sales", holdout="ahead", horizon=2)
            print(result.model.mae, result.baseline.mae)
        """
        if unknown := test.keys() - BacktestArguments.__optional_keys__:
            raise TypeError(f"backtest() got an unexpected keyword argument {min(unknown)!r}")
        body: dict[str, Any] = {**test, "dataset_id": id_of(dataset), "target": target}
        body["model"] = options_or_model(body.pop("options", None), test.get("model"))
        body |= {name: names_of(body.get(name)) for name in ("targets", "sources", "known")}
        job = await self._send("POST", "backtests", body | {"by": checked_levels(test.get("by")) or None})
        result = (await self._succeeded(path_to("backtests", job["id"]), math.inf))["result"]
        return (TableBacktest if target is None else Backtest)(id=job["id"], **result)

    async def _store(
        self, data: Any, name: str | None, reading: Mapping[str, Any], onto: Any = None, **query: str
    ) -> Dataset:
        """Send a table as a new dataset, or `onto` a stored one. A file goes as it is, and the rest as JSON."""
        path = "datasets" if onto is None else f"{path_to('datasets', onto)}/observations"
        reading = {_ALIASES.get(option, option): value for option, value in reading.items() if value is not None}
        if _is_file(data):
            if isinstance(matches := reading.get("match"), Mapping):
                reading["match"] = [f"{spelling}={stored}" for spelling, stored in matches.items()]
            content = data if isinstance(data, bytes) else await self._connection.compute(Path(data).read_bytes)
            return Dataset(**await self._send("POST", path, content, name=name, **reading, **query))
        query |= {option: reading[option] for option in _QUERY_OPTIONS if option in reading}
        reading = {option: value for option, value in reading.items() if option not in ("dry_run", "afresh")}
        if not _is_frame(data):
            if unknown := sorted(reading.keys() - {*_QUERY_OPTIONS, "time_zone"}):
                raise InvalidInput(f"The options {list_names(unknown)} are for files and frames. Leave them out.")
            body = {"name": name, "outputs": as_outputs(data), "time_zone": reading.get("time_zone")}
            return Dataset(**await self._send("POST", path, body, **query))
        with needing_extra("frames"):
            from pairgp.client.frames import frame_body  # The reader is slow to import.

        stored = None if onto is None else Dataset(**await self._send("GET", path_to("datasets", onto)))
        body, warnings = await self._connection.compute(partial(frame_body, data, reading, stored))
        dataset = Dataset(**await self._send("POST", path, {"name": name, **body}, **query))
        return dataset.model_copy(update={"warnings": [*warnings, *dataset.warnings]})

    async def _jobs(self, route: str, dataset: Dataset | str | None) -> list[Any]:
        return await self._items(route, dataset_id=None if dataset is None else id_of(dataset))

    async def _start(self, body: Mapping[str, Any], wait: bool) -> Fit:
        fit = Fit(**await self._send("POST", "fits", body))
        return await self.wait(fit) if wait else fit

    async def _succeeded(self, path: str, timeout: float) -> Any:
        """Poll the job at `path`, and return its JSON once it has succeeded."""
        deadline = time.monotonic() + timeout
        while True:
            seconds = max(0, min(self._connection.longest_wait, deadline - time.monotonic()))
            reply = await self._send("GET", path, wait=seconds)
            job = Job(**reply)
            if job.status == "succeeded":
                return reply
            if job.error:
                raise ServiceError(job.error.message, job.error.code)
            if job.status == "cancelled":
                raise ServiceError(f"/v1/{path} was cancelled. Start another.", "cancelled")
            if time.monotonic() >= deadline:
                raise ServiceError(f"/v1/{path} is still {job.status}. Wait again, or cancel it.", "fit_not_finished")


def _is_file(data: object) -> bool:
    return isinstance(data, str | bytes | PathLike)


def _is_frame(data: object) -> bool:
    return hasattr(type(data), "columns") or hasattr(type(data), "to_frame")


def _aimed_at_horizon(options: OptionsLike, question: PredictionArguments) -> OptionsLike:
    """Return the options with the question's horizon, unless they have one, as `POST /v1/forecasts` sets it."""
    horizon = question.get("horizon")
    if not horizon or question.get("step") is not None:
        return options
    given = options.model_dump(exclude_unset=True) if isinstance(options, ModelOptions) else options or {}
    return {"horizon": horizon, **given}
