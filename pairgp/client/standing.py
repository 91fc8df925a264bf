"""The client's standing models, with their records, rules and events."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote

from pairgp.client.connection import Connection, ServiceError, conditions_of
from pairgp.client.paths import Bound, Options, id_of, names_of, path_to
from pairgp.client.questions import rows_of
from pairgp.client.replies import Dataset, Fit, StandingModel
from pairgp.encoding import as_query
from pairgp.frames import Rows
from pairgp.model.interface.alerts import Alert, Event, HistoryRow, RecordAccuracy, RuleKind

Standing = StandingModel | str
Targets = Sequence[str] | None


class StandingModels:
    """Each takes a standing model, or its name."""

    _connection: Connection

    async def put_model(
        self,
        name: str,
        dataset: Dataset | str,
        *,
        targets: Targets = None,
        sources: Targets = None,
        model: Options = None,
        wait: bool = True,
        record: int | Mapping[str, Any] | None = None,
        refit_every: float | str | None = None,
        pinned_fit: Fit | str | None = None,
        if_match: str | None = None,
        create_only: bool = False,
    ) -> StandingModel:
        """Creates or changes a standing model. Any question that takes a fit takes the result in its place.

        `record` is the horizon of the forecasts to keep, or `{horizon, level, keep}`. `refit_every` is a duration.
        A `pinned_fit` answers until a call leaves it out. With `if_match`, the model must still have that `etag`, and
        with `create_only` it must not exist.
        """
        body = {
            "dataset_id": id_of(dataset),
            "targets": names_of(targets),
            "sources": names_of(sources),
            "model": model,
            "record": record if record is None or isinstance(record, Mapping) else {"horizon": record},
            "refit_every": refit_every,
            "pinned_fit_id": pinned_fit and id_of(pinned_fit),
        }
        standing = StandingModel(
            **await self._connection.send("PUT", path_to("models", name), body, conditions_of(if_match, create_only))
        )
        standing = await self.model(name, wait=True) if wait else standing
        if standing.error:
            raise ServiceError(standing.error.message, standing.error.code)
        return standing

    async def model(self, name: Standing, *, wait: bool = False) -> StandingModel:
        """As it is now. With `wait`, once it has no pending fit, and its record and rules have caught up."""
        while True:
            seconds = self._connection.longest_wait * wait
            found = StandingModel(**await self._connection.send("GET", path_to("models", name), wait=seconds))
            if not (wait and (found.pending_fit_id or found.checking)):
                return found

    async def models(self) -> list[StandingModel]:
        """Every standing model, by name."""
        return [StandingModel(**item) for item in await self._connection.items("models")]

    async def model_fits(self, model: Standing) -> list[Fit]:
        """The fits that it keeps, and any that is pending, newest first."""
        return [Fit(**item) for item in await self._connection.items(_under(model, "fits"))]

    async def history(
        self,
        model: Standing,
        targets: Targets = None,
        *,
        start: Bound | None = None,
        end: Bound | None = None,
        origin: Bound | None = None,
        step: int | None = None,
    ) -> Rows[HistoryRow]:
        """The recorded forecasts of the inputs from `start` to `end`, beside the readings that came.

        With `origin`, only the last that was made by then. With `step`, only what was said so many steps ahead.
        """
        query = {**_scope(targets, start, end), "origin": as_query(origin), "step": step, "format": "full"}
        return rows_of(HistoryRow, await self._connection.send("GET", _under(model, "history"), **query))

    async def accuracy(
        self, model: Standing, targets: Targets = None, *, start: Bound | None = None, end: Bound | None = None
    ) -> RecordAccuracy:
        """The history, scored as a backtest is."""
        return RecordAccuracy(
            **await self._connection.send("GET", _under(model, "accuracy"), **_scope(targets, start, end))
        )

    async def put_alert(
        self,
        /,
        model: Standing,
        name: str,
        kind: RuleKind,
        *,
        targets: Targets = None,
        notify: str | None = None,
        if_match: str | None = None,
        create_only: bool = False,
        **fields: Any,
    ) -> Alert:
        """Creates or changes a rule. `notify` names one of the operator's webhooks.

        A crossing takes `threshold`, `horizon`, `direction` and `probability`, a silence `after` and `clock`, and a
        life `within` and `probability`. `if_match` and `create_only` are as for `put_model`.
        """
        body = {"kind": kind, "targets": names_of(targets), "notify": notify, **fields}
        reply = await self._connection.send(
            "PUT", _under(model, "alerts", name), body, conditions_of(if_match, create_only)
        )
        return Alert(**reply, etag=reply.headers.get("etag"))

    async def alerts(self, model: Standing) -> list[Alert]:
        """Its rules, by name."""
        page = await self._connection.send("GET", _under(model, "alerts"))
        return [Alert(**item, etag=page.get("etags", {}).get(item["name"])) for item in page["items"]]

    async def delete_alert(self, model: Standing, name: str, *, if_match: str | None = None) -> None:
        """Its open events close. With `if_match`, the rule must still have that `etag`."""
        await self._connection.send("DELETE", _under(model, "alerts", name), None, conditions_of(if_match))

    async def events(
        self,
        model: Standing,
        *,
        open: bool | None = None,  # noqa: A002
        rule: str | None = None,
        target: str | None = None,
    ) -> list[Event]:
        """Newest first. `open` chooses the open ones, or the closed ones."""
        query = {"open": open, "rule": rule, "target": target}
        return [Event(**item) for item in await self._connection.items(_under(model, "events"), **query)]


def _under(model: Standing, *steps: str) -> str:
    return "/".join([path_to("models", model), *(quote(one, safe="") for one in steps)])


def _scope(targets: Targets, start: Bound | None, end: Bound | None) -> dict[str, Any]:
    return {"target": names_of(targets), "from": as_query(start), "to": as_query(end)}
