"""Gives each request an id, a log line and a place in the metrics. An uncaught error becomes a 500 here."""

import logging
import re
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.health.metrics import Metrics
from app.http.access import CALLER, needs_key
from app.http.problems import problem_reply
from pairgp.store.ids import new_id
from worker.logs import logging_about

log = logging.getLogger(__name__)

_USABLE_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_TRACEPARENT = re.compile("[0-9a-f]{2}-([0-9a-f]{32})-[0-9a-f]{16}-[0-9a-f]{2}")  # W3C Trace Context.
_JOB_ID = re.compile("/v1/(?:fits|backtests)/([0-9a-f]{32})")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
REQUEST_ID = "pairgp.request_id"
_PROBES = ("/healthz", "/readyz", "/metrics")


class Observing:
    """Middleware that identifies, logs and counts each request."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        given = headers.get("x-request-id", "")
        trace = _TRACEPARENT.fullmatch(headers.get("traceparent", ""))
        traced = {"traceparent": trace[0], "trace_id": trace[1]} if trace else {}
        request_id = given if _USABLE_ID.fullmatch(given) else new_id()
        started = time.perf_counter()
        status = 0
        location = ""
        scope[REQUEST_ID] = request_id

        async def observed_send(message: Message) -> None:
            nonlocal status, location
            if message["type"] == "http.response.start":
                status = message["status"]
                location = Headers(scope=message).get("location", "")
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        with logging_about(request_id=request_id, **traced, **_job_in(scope["path"])):
            try:
                await self._app(scope, receive, observed_send)
            except Exception:
                log.exception("The request failed")
                if not status:
                    detail = f"The service failed unexpectedly. Its log has the cause, under {request_id}."
                    await problem_reply(500, "internal_error", detail)(scope, receive, observed_send)
            self._record(scope, status or 499, time.perf_counter() - started, location)  # 499: the client left.

    def _record(self, scope: Scope, status: int, seconds: float, location: str) -> None:
        """Count and log an answered request.

        Its path is logged only if it named something that exists. Any other path, like a query, could hold a secret.
        """
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        self._metrics.requests.labels(method, route, status).inc()
        self._metrics.latency.labels(method, route).observe(seconds)
        fields = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4), **_job_in(location)}
        if (caller := scope.get(CALLER)) and needs_key(scope["path"]):
            fields |= {"key": caller.key, "team": caller.team}
            fields |= {"resource": location or scope["path"]} if status < 300 or status in (409, 412) else {}
        log.log(logging.DEBUG if route in _PROBES else logging.INFO, "Answered", extra={"fields": fields})


def _job_in(path: str) -> dict[str, str]:
    return {"fit_id": found[1]} if (found := _JOB_ID.match(path)) else {}
