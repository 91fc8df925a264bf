"""Runs the API under uvicorn."""

import gc
import logging
import signal
import socket
import threading

import uvicorn
from starlette.formparsers import MultiPartParser

from app.api import create_app
from app.services import Services
from pairgp.addresses import is_loopback
from pairgp.errors import InvalidInput
from pairgp.model.warm import warm_up
from pairgp.settings import Settings
from worker.logs import configure_logging

log = logging.getLogger(__name__)

_SHUTDOWN_SECONDS = 10  # The time that requests under way get to finish at a shutdown.
_KEEP_ALIVE_SECONDS = 75
"""This outlasts the idle connections of clients and proxies, so that none sends into one that is being closed."""


def serve(settings: Settings, host: str, port: int, *, demo: bool) -> None:
    """Serve the API until Ctrl-C or SIGTERM, and stop the workers before returning."""
    services = Services(settings)
    if services.keyring.is_open is not False and not (is_loopback(host) or settings.allow_open_access):
        raise InvalidInput(
            f"Without keys, anyone who reaches {host!r} could read and delete everything. Run `pairgp keys add`, "
            "or set PAIRGP_API_KEYS, or PAIRGP_ALLOW_OPEN_ACCESS=true if something else guards the port."
        )
    configure_logging(settings)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Nothing needs closing yet, and the compiler swallows interrupts.
    warm_up(log.info)  # Before the workers start, so that they load this compile instead of each making their own.

    MultiPartParser.spool_max_size = settings.max_body_bytes  # Files are read whole anyway, and the disk may be full.
    config = uvicorn.Config(
        create_app(services),
        host=host,
        port=port,
        log_config=None,
        access_log=False,
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    gc.freeze()  # Full collections would otherwise walk every imported object, in the middle of a request.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)  # Uvicorn raises the signal again once it has stopped cleanly.
    _Server(config, services, demo).run()


class _Server(uvicorn.Server):
    """A uvicorn server that announces its address, runs the demo, and releases waiting requests at a shutdown."""

    def __init__(self, config: uvicorn.Config, services: Services, demo: bool) -> None:
        super().__init__(config)
        self._services = services
        self._demo = demo

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if not self.started:
            return
        url = _local_url(*self.servers[0].sockets[0].getsockname()[:2])
        settings = self._services.settings
        workers = "Celery workers" if settings.broker_url else f"{settings.workers} worker process(es)"
        log.info("pairgp is serving at %s with %s. API docs: %s/docs", url, workers, url)
        if self._demo:
            from app.demo import run_demo

            threading.Thread(target=run_demo, args=(url,), name="demo", daemon=True).start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._services.waiters.close()
        self._services.attention.close()
        await super().shutdown(sockets)


def _local_url(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
