"""Times one team's small forecast beside another team's work, and the check of a key."""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from starlette.types import ASGIApp, Receive, Scope, Send

from app.http.access import Access
from app.http.keyring import Keyring
from benchmarks.service import running_service
from pairgp import Client
from pairgp.client import Fit
from pairgp.settings import Settings
from pairgp.store.database import Database
from pairgp.store.keys import add_key
from pairgp.store.migrate import migrate

DAYS = np.arange("2024-01-01", "2024-07-19", dtype="datetime64[D]")


def shops(count: int) -> dict[str, Any]:
    rng = np.random.default_rng(count)
    shared = 20 + 4 * np.sin(np.arange(len(DAYS)) * 2 * np.pi / 7) + rng.normal(0, 0.5, len(DAYS)).cumsum()
    return {f"shop {n}": (DAYS, rng.uniform(1, 3) * shared + rng.normal(0, 2, len(DAYS))) for n in range(count)}


def forecast_seconds(client: Client) -> float:
    data, started = shops(8), time.perf_counter()
    client.forecast(data, "shop 0", horizon=14)
    return time.perf_counter() - started


def beside(small: Client, other: Client, fits: list[Fit], seconds: float) -> list[float]:
    """Forecast again and again, at uneven moments, while the other team has a fit under way."""
    taken, deadline, rng = [], time.monotonic() + seconds, np.random.default_rng(0)
    while time.monotonic() < deadline and any(fit.status in ("queued", "running") for fit in other.fits()):
        taken.append(forecast_seconds(small))
        time.sleep(rng.uniform(0, 2))
    for fit in fits:
        other.cancel(fit)
    return taken


def key_milliseconds(database: Database, secret: str) -> float:
    """Return what the check adds to a request that does nothing."""

    async def nothing(scope: Scope, receive: Receive, send: Send) -> None:
        """Stands for the routes."""

    async def each(app: ASGIApp, count: int = 20_000) -> float:
        unused: Any = None
        headers, started = [(b"authorization", f"Bearer {secret}".encode())], time.perf_counter()
        for _ in range(count):
            await app({"type": "http", "method": "GET", "path": "/v1/fits", "headers": headers}, unused, unused)
        return 1000 * (time.perf_counter() - started) / count

    (keyring := Keyring(database, settings := Settings())).refresh()
    return asyncio.run(each(Access(nothing, settings, keyring))) - asyncio.run(each(nothing))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=5000, help="Of the other team's large fit.")
    parser.add_argument("--seconds", type=float, default=np.inf, help="Cancel the other team's work after so long.")
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Database(url := f"sqlite:///{Path(folder)}/teams")) as database,
    ):
        migrate(database)
        with database.write() as connection:
            secrets = [add_key(connection, f"key-{n}", f"team-{n}", "write") for n in range(1000)]
        print(f"Checking one of {len(secrets):,} keys adds {key_milliseconds(database, secrets[0]):.3f} ms.")
        with running_service({"PAIRGP_DATABASE_URL": url}) as service:
            small, other = (Client(str(service.http.base_url), api_key=key, trust_env=False) for key in secrets[:2])
            idle = median(forecast_seconds(small) for _ in range(7))
            print(f"On an idle service, a small forecast takes {idle:.2f} s.")

            def start(series: int, count: int) -> list[Fit]:
                dataset = other.upload(shops(series))
                return [other.fit(dataset, model={"max_sources": 8}, wait=False) for _ in range(count)]

            loads: dict[str, Callable[[], list[Fit]]] = {
                "twenty fits of 30 series": lambda: start(30, 20),
                f"a fit of {arguments.series:,} series": lambda: start(arguments.series, 1),
            }
            for name, load in loads.items():
                ratios = np.divide(beside(small, other, load(), arguments.seconds), idle)
                print(
                    f"Beside {name}, {len(ratios)} forecasts took {np.median(ratios):.1f} times as long at the "
                    f"median, and {ratios.max():.1f} at most.",
                    flush=True,
                )


if __name__ == "__main__":
    main()
