"""The client's methods for standing models, which refit themselves, and for their records, rules and events."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from pairgp.client.connection import Connection, ServiceError, conditions_of
from pairgp.client.paths import InputBound, OptionsLike, id_of, names_of, path_to
from pairgp.client.questions import rows_of
from pairgp.client.replies import Dataset, Fit, StandingModel
from pairgp.encoding import as_query, options_or_model
from pairgp.frames import Rows
from pairgp.model.interface.alerts import Alert, Event, HistoryRow, RecordAccuracy, RuleKind

ModelOrName = StandingModel | str
OutputNames = Sequence[str] | None


class StandingModels:
    """The part of `AsyncClient` that manages standing models."""

    _connection: Connection
    _send: Callable[..., Awaitable[Any]]
    _items: Callable[..., Awaitable[list[Any]]]

    async def put_model(
        self,
        name: str,
        dataset: Dataset | str,
        *,
        targets: OutputNames = None,
        sources: OutputNames = None,
        options: OptionsLike = None,
        model: OptionsLike = None,
        wait: bool = True,
        record: int | Mapping[str, Any] | None = None,
        refit_every: float | str | None = None,
        pinned_fit: Fit | str | None = None,
        if_match: str | None = None,
        create_only: bool = False,
    ) -> StandingModel:
        """Create or change a standing model, which refits itself as its dataset changes.

        Args:
            name: The model's name: up to 100 letters, digits, dots, dashes and underscores.
            dataset, targets, sources, options, model: See `fit`. Each target takes 8 sources unless `options` sets
                `max_sources`.
            wait: Return once it has no pending fit, and its record and rules have caught up.
            record: Keep its forecasts, for `history` and `accuracy`: a horizon, or `{horizon, level, keep}`.
            refit_every: Also refit once the readings reach this far past the fitted ones: an ISO 8601 duration, or for
                numeric inputs a number.
            pinned_fit: A fit that answers in place of the newest, until a call leaves this out.
            if_match: Change the model only if it still has this `etag`.
            create_only: Fail if a model has this name.

        Returns:
            The `StandingModel`, which any question takes in place of a fit.

        Example::

            standing = client.put_model("shop", dataset, record=3)
            print(client.forecasts(standing, 3))
        """
        body = {
            "dataset_id": id_of(dataset),
            "targets": names_of(targets),
            "sources": names_of(sources),
            "model": options_or_model(options, model),
            "record": record if record is None or isinstance(record, Mapping) else {"horizon": record},
            "refit_every": refit_every,
            "pinned_fit_id": pinned_fit and id_of(pinned_fit),
        }
        standing = StandingModel(
            **await self._send("PUT", path_to("models", name), body, conditions_of(if_match, create_only))
        )
        standing = await self.model(name, wait=True) if wait else standing
        if standing.error:
            raise ServiceError(standing.error.message, standing.error.code)
        return standing

    async def model(self, name: ModelOrName, *, wait: bool = False) -> StandingModel:
        """Return a `StandingModel` as it is now.

        Args:
            name: The model's name, or an earlier `StandingModel` of it.
            wait: Return once it has no pending fit, and its record and rules have caught up.
        """
        while True:
            seconds = self._connection.longest_wait if wait else 0
            standing = StandingModel(**await self._send("GET", path_to("models", name), wait=seconds))
            if not (wait and (standing.pending_fit_id or standing.checking)):
                return standing

    async def models(self) -> list[StandingModel]:
        """List every `StandingModel`, in order of name."""
        return [StandingModel(**item) for item in await self._items("models")]

    async def model_fits(self, model: ModelOrName) -> list[Fit]:
        """List each `Fit` that a standing model keeps, and any that is pending, newest first.

        Args:
            model: A `StandingModel`, or its name.
        """
        return [Fit(**item) for item in await self._items(_model_path(model, "fits"))]

    async def history(
        self,
        model: ModelOrName,
        targets: OutputNames = None,
        *,
        start: InputBound | None = None,
        end: InputBound | None = None,
        origin: InputBound | None = None,
        step: int | None = None,
    ) -> Rows[HistoryRow]:
        """Return a standing model's recorded forecasts, beside the readings that came.

        Args:
            model: A `StandingModel`, or its name.
            targets: The names to answer for. The default is all.
            start: The first input to include.
            end: The last input to include.
            origin: Keep only each target's last forecast that was made by then.
            step: Keep only what was forecast so many steps ahead.

        Returns:
            Rows of `output`, `origin`, `x`, `mean`, `median`, `lower`, `upper`, `y`, `step`, `keys` and `fit_id`.
            `y` is None until its reading has come.
        """
        query = {**_range_query(targets, start, end), "origin": as_query(origin), "step": step, "format": "full"}
        return rows_of(HistoryRow, await self._send("GET", _model_path(model, "history"), **query))

    async def accuracy(
        self,
        model: ModelOrName,
        targets: OutputNames = None,
        *,
        start: InputBound | None = None,
        end: InputBound | None = None,
    ) -> RecordAccuracy:
        """Score a standing model's recorded forecasts, as a whole table's backtest is scored.

        Args:
            model, targets, start, end: See `history`.

        Returns:
            The scores `overall`, by `outputs` and by `steps`, with `to_frame(by)`. `overall` is None until a reading
            has come.
        """
        return RecordAccuracy(
            **await self._send("GET", _model_path(model, "accuracy"), **_range_query(targets, start, end))
        )

    async def put_alert(
        self,
        /,
        model: ModelOrName,
        name: str,
        kind: RuleKind,
        *,
        targets: OutputNames = None,
        notify: str | None = None,
        if_match: str | None = None,
        create_only: bool = False,
        **fields: Any,
    ) -> Alert:
        """Create or change a rule, which opens an event when something is wrong with a series.

        Args:
            model: A `StandingModel`, or its name.
            name: The rule's name.
            kind: "crossing", "episode", "silent", "accuracy" or "life".
            targets: The series to watch. The default is all the model's targets.
            notify: The name of one of the operator's webhooks.
            if_match: Change the rule only if it still has this `etag`.
            create_only: Fail if a rule has this name.
            **fields: The kind's own fields. "crossing" takes `threshold`, `horizon`, `direction` and `probability`,
                "silent" takes `after` and `clock`, and "life" takes `within` and `probability`.

        Returns:
            The `Alert` as it is stored, with its `etag`.

        Example::

            client.put_alert("shop", "high", "crossing", threshold=25, horizon=10)
        """
        body = {"kind": kind, "targets": names_of(targets), "notify": notify, **fields}
        reply = await self._send("PUT", _model_path(model, "alerts", name), body, conditions_of(if_match, create_only))
        return Alert(**reply, etag=reply.headers.get("etag"))

    async def alerts(self, model: ModelOrName) -> list[Alert]:
        """List a standing model's rules, each an `Alert`, in order of name.

        Args:
            model: A `StandingModel`, or its name.
        """
        page = await self._send("GET", _model_path(model, "alerts"))
        return [Alert(**item, etag=page.get("etags", {}).get(item["name"])) for item in page["items"]]

    async def delete_alert(self, model: ModelOrName, name: str, *, if_match: str | None = None) -> None:
        """Delete a rule, and close its open events.

        Args:
            model: A `StandingModel`, or its name.
            name: The rule's name.
            if_match: Delete the rule only if it still has this `etag`.
        """
        await self._send("DELETE", _model_path(model, "alerts", name), None, conditions_of(if_match))

    async def events(
        self,
        model: ModelOrName,
        *,
        open: bool | None = None,  # noqa: A002
        rule: str | None = None,
        target: str | None = None,
    ) -> list[Event]:
        """List a standing model's events, newest first.

        Args:
            model: A `StandingModel`, or its name.
            open: True lists only the open events, and False only the closed ones.
            rule: List only this rule's.
            target: List only this series'.

        Returns:
            An `Event` for each, with `id`, `rule`, `kind`, `output`, `opened_at`, `closed_at`, `message`, `since` and
            `delivery`.
        """
        query = {"open": open, "rule": rule, "target": target}
        return [Event(**item) for item in await self._items(_model_path(model, "events"), **query)]


def _model_path(model: ModelOrName, *steps: str) -> str:
    return "/".join([path_to("models", model), *(quote(step, safe="") for step in steps)])


def _range_query(targets: OutputNames, start: InputBound | None, end: InputBound | None) -> dict[str, Any]:
    return {"target": names_of(targets), "from": as_query(start), "to": as_query(end)}
