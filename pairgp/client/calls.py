"""One method for each thing that the service does."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack, overload

from pairgp.client.connection import Connection, ServiceError, YieldingConnection, conditions_of
from pairgp.client.paths import Answering, Bound, Options, id_of, names_of, path_to, path_to_answers
from pairgp.client.questions import Question, Questions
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
from pairgp.encoding import as_list, as_outputs, as_query
from pairgp.errors import InvalidInput, list_names
from pairgp.extras import needing_extra
from pairgp.frames import Rows
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.questions import checked_levels

_ALIASES = {"time": "input", "inputs": "input", "keys": "key", "attributes": "attribute"}
_QUERY_OPTIONS = ("gather", "aggregate", "absent", "dry_run", "afresh")
_ROUTES = {StandingModel: "models", Dataset: "datasets", Fit: "fits", Backtest: "backtests", TableBacktest: "backtests"}


class Test(TypedDict, total=False):
    """The optional fields of a backtest."""

    holdout: Literal["tail", "gap", "scatter", "ahead"]
    fraction: float | None
    windows: int
    horizon: int | None
    known: Sequence[str]
    level: float
    sources: Sequence[str] | None
    model: Options
    targets: Sequence[str] | None
    by: Sequence[Sequence[str]] | str | None
    every: float | str | None
    combine: Literal["sum", "mean"]


class AsyncClient(Questions, StandingModels):
    """Talks to the service at `url`. It has the arguments and the methods of `Client`, as coroutines."""

    def __init__(
        self, url: str, *, api_key: str | None = None, timeout: float = 120, trust_env: bool = True, retries: int = 2
    ) -> None:
        self._use(YieldingConnection(url, api_key, timeout, trust_env, retries))

    def _use(self, connection: Connection) -> None:
        self._connection, self._send, self._items = connection, connection.send, connection.items

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Ends its connections, as leaving a `with` block does."""
        await self._connection.close()

    async def upload(self, /, data: Any, *, name: str | None = None, **reading: Any) -> Dataset:
        """Stores a file, a pandas or Polars frame, or series as `{name: (x, y)}`.

        `reading` says what the table is, as for `pairgp.fit`: its `time`, `keys`, `value`, and `known` and `past`
        drivers, and how to `gather` its rows. It takes the file reader's other options too.
        """
        return await self._store(data, name, reading)

    async def append(self, /, dataset: Dataset | str, data: Any, **reading: Any) -> Dataset:
        """Adds points or outputs, and returns the dataset at its next version. Columns keep their stored roles.

        With `dry_run=True`, here as in `replace` and `mirror`, it only counts what would change. For a file,
        `match={"Icecream": "Ice cream"}` says which stored series a misspelt one is.
        """
        return await self._store(data, None, reading, dataset)

    async def replace(self, /, dataset: Dataset | str, data: Any, **reading: Any) -> Dataset:
        """Replaces the readings at those inputs. Except in a file, a missing value withdraws them."""
        return await self._store(data, None, reading, dataset, mode="replace")

    async def mirror(self, /, dataset: Dataset | str, data: Any, **reading: Any) -> Dataset:
        """As `replace`, and withdraws the stored readings that `data` lacks, within its range of inputs."""
        return await self._store(data, None, reading, dataset, mode="mirror")

    async def remove_outputs(self, dataset: Dataset | str, outputs: Sequence[str] | str) -> Dataset:
        """Returns the dataset at its next version, without those series."""
        names = [outputs] if isinstance(outputs, str) else names_of(outputs)
        return Dataset(**await self._send("DELETE", f"{path_to('datasets', dataset)}/outputs", output=names))

    async def revert(self, dataset: Dataset | str, version: int) -> Dataset:
        """Makes a new version with that one's series and readings. Standing models follow at once."""
        return Dataset(**await self._send("POST", f"{path_to('datasets', dataset)}/revert", {"version": version}))

    async def versions(self, dataset: Dataset | str) -> list[Version]:
        """Its versions, newest first."""
        return [Version(**item) for item in await self._items(f"{path_to('datasets', dataset)}/versions")]

    async def observations(
        self,
        dataset: Dataset | str,
        output: str | None = None,
        *,
        start: Bound | None = None,
        end: Bound | None = None,
        version: int | None = None,
    ) -> Rows[Observation]:
        """The stored readings from `start` to `end`, as they stood at a `version`, or else now."""
        query = {"output": output, "from": as_query(start), "to": as_query(end), "version": version}
        rows = await self._send("GET", f"{path_to('datasets', dataset)}/observations", **query)
        return Rows((Observation(**row) for row in rows), list(Observation.model_fields))

    async def whoami(self) -> Caller:
        """The name, team and role of its key."""
        return Caller(**await self._send("GET", "whoami"))

    async def audit(self, limit: int | None = None) -> list[AuditEntry]:
        """The team's changes, newest first."""
        return [AuditEntry(**item) for item in await self._items("audit", limit)]

    async def withdraw(
        self, dataset: Dataset | str, output: str, *, start: Bound | None = None, end: Bound | None = None
    ) -> Dataset:
        """Withdraws an output's readings in a range, both ends included."""
        ends = {"from": as_query(start), "to": as_query(end)}
        return Dataset(
            **await self._send("DELETE", f"{path_to('datasets', dataset)}/observations", output=output, **ends)
        )

    async def rename(self, dataset: Dataset | str, name: str) -> Dataset:
        """Its version stays."""
        return Dataset(**await self._send("PATCH", path_to("datasets", dataset), {"name": name}))

    async def datasets(self) -> list[Dataset]:
        """Every stored dataset, newest first."""
        return [Dataset(**item) for item in await self._items("datasets")]

    async def backtests(self, dataset: Dataset | str | None = None) -> list[Job]:
        """Every backtest, or those of one dataset, newest first."""
        return [
            Job(**item)
            for item in await self._items("backtests", dataset_id=None if dataset is None else id_of(dataset))
        ]

    async def fit(
        self,
        dataset: Dataset | str,
        *,
        targets: Sequence[str] | None = None,
        sources: Sequence[str] | None = None,
        model: Options = None,
        wait: bool = True,
    ) -> Fit:
        """`sources` default to every output, and `targets` to all but the drivers."""
        names = {"targets": names_of(targets), "sources": names_of(sources)}
        return await self._start({"dataset_id": id_of(dataset), "model": model, **names}, wait)

    async def refit(self, fit: Fit | str, *, wait: bool = True) -> Fit:
        """A new fit of the newest data, which keeps this one's options and its unchanged pairs."""
        return await self._start({"parent_fit_id": id_of(fit)}, wait)

    async def fits(self, dataset: Dataset | str | None = None) -> list[Fit]:
        """Every fit, or those of one dataset, newest first."""
        return [
            Fit(**item) for item in await self._items("fits", dataset_id=None if dataset is None else id_of(dataset))
        ]

    async def wait(self, fit: Fit | str, *, timeout: float = math.inf) -> Fit:
        """Returns the fit once it has succeeded. After a timeout it goes on running."""
        return Fit(**await self._succeeded(path_to("fits", fit), timeout))

    async def cancel(self, fit: Fit | str) -> Fit:
        """Stops it. A finished fit is returned unchanged."""
        return Fit(**await self._send("POST", f"{path_to('fits', fit)}/cancel"))

    async def delete(
        self,
        stored: Dataset | Fit | Backtest | TableBacktest | StandingModel,
        *,
        cascade: bool = False,
        if_match: str | None = None,
    ) -> None:
        """`cascade` deletes a dataset's fits and backtests with it. `if_match` is a standing model's `etag`."""
        await self._send(
            "DELETE", path_to(_ROUTES[type(stored)], stored), None, conditions_of(if_match), cascade=cascade or None
        )

    async def forecast(
        self,
        data: Any,
        target: str,
        x: Any = None,
        *,
        model: Options = None,
        reading: Mapping[str, Any] | None = None,
        future: Any = None,
        **question: Unpack[Question],
    ) -> Forecast:
        """Uploads, fits and predicts, and leaves nothing stored."""
        if _is_file(data) or _is_frame(data) or reading or future is not None:
            dataset = await self.upload(data, **reading or {})
            dataset_id, warnings, fit = dataset.id, dataset.warnings, None
            model = _aimed(model, question)
        else:
            x = None if x is None else as_list(x)
            body = {"outputs": as_outputs(data), "target": target, "x": x, "model": model, **question}
            reply = await self._send("POST", "forecasts", body, wait=self._connection.longest_wait)
            if "mean" in reply:
                return Forecast(**reply)
            fit = Fit(**reply)
            dataset_id, warnings = fit.dataset_id, []
        try:
            fit = await self.wait(fit) if fit else await self.fit(dataset_id, targets=[target], model=model)
            answer = await self.predict(fit, target, x, future=future, **question)
        finally:
            with suppress(ServiceError):  # Failing to tidy up must not hide the answer, or the first error.
                await self._send("DELETE", path_to("datasets", dataset_id), cascade=True)
        return answer.model_copy(update={"warnings": list(dict.fromkeys(answer.warnings + fit.warnings + warnings))})

    async def pairs(self, fit: Answering, target: str | None = None) -> list[Pair]:
        """Which sources inform which targets."""
        return [Pair(**item) for item in await self._items(f"{path_to_answers(fit)}/pairs", target=target)]

    @overload
    async def backtest(self, dataset: Dataset | str, target: str, **test: Unpack[Test]) -> Backtest: ...

    @overload
    async def backtest(self, dataset: Dataset | str, target: None = None, **test: Unpack[Test]) -> TableBacktest: ...

    async def backtest(
        self, dataset: Dataset | str, target: str | None = None, **test: Unpack[Test]
    ) -> Backtest | TableBacktest:
        """Hides some points, refits, and scores the forecasts.

        With no `target`, it tests the whole table ahead, or its `targets`, and takes `by` and `every` as `forecasts`
        does. With one, it takes any `holdout`, and scores the target with the sources and without.
        """
        if unknown := test.keys() - Test.__optional_keys__:
            raise TypeError(f"backtest() got an unexpected keyword argument {min(unknown)!r}")
        body: dict[str, Any] = {**test, "dataset_id": id_of(dataset), "target": target}
        body |= {name: names_of(body.get(name)) for name in ("targets", "sources", "known")}
        job = await self._send("POST", "backtests", body | {"by": checked_levels(test.get("by")) or None})
        result = (await self._succeeded(path_to("backtests", job["id"]), math.inf))["result"]
        return (TableBacktest if target is None else Backtest)(id=job["id"], **result)

    async def _store(
        self, data: Any, name: str | None, reading: Mapping[str, Any], onto: Any = None, **query: str
    ) -> Dataset:
        path = "datasets" if onto is None else f"{path_to('datasets', onto)}/observations"
        reading = {_ALIASES.get(option, option): one for option, one in reading.items() if one is not None}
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

    async def _start(self, body: Mapping[str, Any], wait: bool) -> Fit:
        fit = Fit(**await self._send("POST", "fits", body))
        return await self.wait(fit) if wait else fit

    async def _succeeded(self, path: str, timeout: float) -> Any:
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


def _aimed(model: Options, question: Question) -> Options:
    """What fits and forecasts at once aims its validation at the horizon."""
    if not (horizon := question.get("horizon")) or question.get("step") is not None:
        return model
    given = model.model_dump(exclude_unset=True) if isinstance(model, ModelOptions) else model or {}
    return {"horizon": horizon, **given}
