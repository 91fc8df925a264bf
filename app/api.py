"""Assembles the HTTP API from its routers, middleware and background threads."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware

from app.alerts.courier import Courier
from app.alerts.routes import router as alerts
from app.backtests.routes import router as backtests
from app.dashboard.routes import router as dashboard
from app.datasets.routes import router as datasets
from app.datasets.schemas import NewDataset
from app.fits.routes import router as fits
from app.forecasts.routes import router as forecasts
from app.forecasts.schemas import NewForecast
from app.health.routes import router as health
from app.http.access import Access
from app.http.auditing import Auditing
from app.http.body_limits import BodyLimits
from app.http.docs import serve_docs
from app.http.keyring import Keyring
from app.http.observing import Observing
from app.http.prefix import PrefixedLocations, read_prefix
from app.http.problems import handle_failures
from app.http.stamping import Stamping
from app.models.exposition import Snapshots
from app.models.exposition import router as exposition
from app.models.keeper import Keeper
from app.models.questions import describe_questions
from app.models.questions import router as model_questions
from app.models.routes import router as models
from app.predictions.routes import router as predictions
from app.predictions.tables import router as tables
from app.predictions.units import router as units
from app.services import Services
from app.teams.routes import router as teams

DESCRIPTION = """
Forecasts one series with the help of related ones. The examples work in this order:

1. `POST /v1/datasets` stores the series.
2. `POST /v1/fits`, with the dataset's `id`, starts a fit. `GET /v1/fits/{fit_id}?wait=30` waits for it.
3. `POST /v1/fits/{fit_id}/predictions` returns means and intervals.
"""


def create_app(services: Services) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        services.start()
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            for thread in threads:
                thread.stop()
            services.stop()

    settings = services.settings
    threads: list[Keeper | Keyring | Courier] = [Keeper(services), services.keyring]
    threads += [Courier(services.database, settings, name) for name in settings.addresses]
    prefix = read_prefix(settings.root_path)
    app = FastAPI(
        title="pairgp",
        version="1",
        description=DESCRIPTION,
        servers=[{"url": prefix}] if prefix else None,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        swagger_ui_oauth2_redirect_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.services = services
    app.state.snapshots = Snapshots()
    # The last added runs first: an unauthorised body is never read, and every refusal is counted and has CORS headers.
    app.add_middleware(Stamping)
    app.add_middleware(Auditing, database=services.database)
    app.add_middleware(BodyLimits, settings=settings)
    app.add_middleware(Access, settings=settings, keyring=services.keyring)
    app.add_middleware(Observing, metrics=services.metrics)
    app.add_middleware(PrefixedLocations, prefix=prefix)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["*"],
        )
    handle_failures(app)
    for router in (
        health,
        teams,
        datasets,
        fits,
        predictions,
        units,
        tables,
        models,
        alerts,
        exposition,
        model_questions,
        forecasts,
        backtests,
        dashboard,
    ):
        app.include_router(router)
    serve_docs(app, read_by_hand=[NewForecast, NewDataset], complete=describe_questions)
    return app
