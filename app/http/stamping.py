"""Adds headers that name a reply's fit, its data's version, and any parameters that went unused."""

from contextvars import ContextVar
from typing import Any, Literal
from urllib.parse import quote

from fastapi.dependencies.utils import get_flat_params
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pairgp.store.fits import FinishedFit

RELAYED = "pairgp.relayed"
"""The key under which a relayed request's scope holds the scope that it had at the other route."""
_MOST_NAMED_PARAMETERS = 10  # The most unknown parameters that a header names.
_VERSIONS: ContextVar[dict[str | None, int] | None] = ContextVar("answered_versions", default=None)


def answering_with(fit_id: str | None, version: int) -> int:
    """Note that the request is answered from that fit and version. Return the version that was noted first."""
    noted = _VERSIONS.get()
    return version if noted is None else noted.setdefault(fit_id, version)


def version_for(fit: FinishedFit, data: Literal["fitted", "latest"] | int) -> int:
    """Return the version of the data to answer from. It holds for the whole request, whatever is appended meanwhile."""
    return answering_with(fit.id, fit.version_for(data))


class Stamping:
    """Middleware that adds the `Pairgp-*` headers to successful replies."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._parameters = dict[tuple[str, str], set[str]]()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        noted: dict[str | None, int] = {}

        async def send_stamped(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] < 300:
                headers = MutableHeaders(scope=message)
                for fit_id, version in noted.items():
                    headers.update(
                        {"Pairgp-Dataset-Version": str(version)} | ({"Pairgp-Fit": fit_id} if fit_id else {})
                    )
                if (
                    scope["query_string"]
                    and scope["path"].startswith("/v1/")
                    and (unknown := self._unknown_parameters(scope))
                ):
                    headers["Pairgp-Warnings"] = ", ".join([*headers.getlist("Pairgp-Warnings"), "unknown_parameter"])
                    headers["Pairgp-Unknown-Parameters"] = ", ".join(
                        quote(name[:60]) for name in unknown[:_MOST_NAMED_PARAMETERS]
                    )
            await send(message)

        token = _VERSIONS.set(noted)
        try:
            await self._app(scope, receive, send_stamped)
        finally:
            _VERSIONS.reset(token)

    def _unknown_parameters(self, scope: Scope) -> list[str]:
        route: Any = scope.get(RELAYED, scope)["route"]
        key = scope["method"], route.path
        if key not in self._parameters:
            declared = {field.alias for field in get_flat_params(route.dependant)}
            self._parameters[key] = declared - {*route.param_convertors}
        return [name for name in QueryParams(scope["query_string"]) if name not in self._parameters[key]]
