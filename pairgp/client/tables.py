"""The client's questions about every target of a fit."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict, TypeVar, Unpack

from pydantic import TypeAdapter

from pairgp.client.encoding import as_list
from pairgp.client.paths import Answering, Version, names_of, path_to_answers
from pairgp.frames import Rows
from pairgp.model.results import CrossingRow, Episode, FilledRow, ForecastRow, Total, ValidationRow, column_names

Row = TypeVar("Row")


class Scope(TypedDict, total=False):
    targets: Sequence[str] | None
    level: float
    data: Version


class TableCalls:
    _send: Callable[..., Any]

    def forecasts(
        self, fit: Answering, horizon: int, *, step: float | str | None = None, **scope: Unpack[Scope]
    ) -> Rows[ForecastRow]:
        """Every target, `horizon` steps past its last point."""
        return self._rows(ForecastRow, fit, "forecasts", scope, horizon=horizon, step=step)

    def filled(self, fit: Answering, **scope: Unpack[Scope]) -> Rows[FilledRow]:
        """Every target at every input of the table, and at the steps that a regular table skips."""
        return self._rows(FilledRow, fit, "filled", scope)

    def crossings(
        self,
        fit: Answering,
        threshold: float,
        horizon: int,
        *,
        direction: Literal["up", "down"] = "up",
        step: float | str | None = None,
        **scope: Unpack[Scope],
    ) -> Rows[CrossingRow]:
        """When each target reaches `threshold`, soonest first."""
        return self._rows(
            CrossingRow, fit, "crossings", scope, threshold=threshold, horizon=horizon, direction=direction, step=step
        )

    def episodes(self, fit: Answering, targets: Sequence[str] | None = None, *, data: Version = None) -> Rows[Episode]:
        """Stretches in which a target left what the others imply."""
        return self._rows(Episode, fit, "episodes", {"targets": targets, "data": data})

    def validation(self, fit: Answering, targets: Sequence[str] | None = None) -> Rows[ValidationRow]:
        """Each expert's weight, and its loss on held-out windows."""
        return self._rows(ValidationRow, fit, "validation", {"targets": targets})

    def total(
        self,
        fit: Answering,
        target: str,
        x: Any = None,
        *,
        horizon: int | None = None,
        step: float | str | None = None,
        level: float = 0.95,
        seed: int = 0,
        data: Version = None,
    ) -> Total:
        """The sum of the target's measurements at `x`, or over `horizon` steps."""
        body = {"target": target, "x": None if x is None else as_list(x), "horizon": horizon, "step": step}
        return Total(
            **self._send("POST", f"{path_to_answers(fit)}/totals", body | {"level": level, "seed": seed, "data": data})
        )

    def _rows(self, row_type: type[Row], fit: Answering, question: str, scope: Scope, **query: Any) -> Rows[Row]:
        query |= {"target": names_of(scope.get("targets")), "level": scope.get("level"), "data": scope.get("data")}
        rows = self._send("GET", f"{path_to_answers(fit)}/{question}", **query)
        return Rows(map(TypeAdapter(row_type).validate_python, rows), column_names(row_type))
