"""The routes for health checks and metrics."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import BaseModel
from sqlalchemy import select

from app.http.problems import BrokerUnavailable, problems
from app.services import UseServices

router = APIRouter(tags=["Health"])


class Health(BaseModel):
    """Says that the check passed."""

    status: Literal["ok"] = "ok"


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_alive() -> Health:
    """Answers 200 while the API process is alive."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=problems(422, 503))
def check_ready(
    services: UseServices,
    only: Annotated[
        Literal["database"] | None,
        Query(description="`database` leaves out the broker, which questions to a finished fit do not need."),
    ] = None,
) -> Health:
    """Answers 200 if the database, and the broker if there is one, are reachable, and otherwise 503."""
    with services.database.read() as connection:
        connection.execute(select(1))
    if not only and not services.runtime.is_reachable():
        raise BrokerUnavailable(
            "The broker is unreachable, so new fits wait for it. Check PAIRGP_BROKER_URL and Redis."
        )
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(services: UseServices) -> PlainTextResponse:
    """Returns the service's metrics, for Prometheus to scrape."""
    return PlainTextResponse(generate_latest(services.metrics.registry), media_type="text/plain; version=0.0.4")
