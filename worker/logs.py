"""Configures logging, with lines that carry the ids of the request and the fit that they are about."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

from pairgp.settings import Settings

_CONTEXT: ContextVar[Mapping[str, object] | None] = ContextVar("log_context", default=None)


@contextmanager
def logging_about(**ids: object) -> Iterator[None]:
    """Add these fields to every line that is logged within the block."""
    token = _CONTEXT.set({**(_CONTEXT.get() or {}), **ids})
    try:
        yield
    finally:
        _CONTEXT.reset(token)


def configure_logging(settings: Settings) -> None:
    """Log JSON lines for machines. A person at a terminal gets plain text, and no line for each request or fit."""
    plain = settings.log_format == "text" if settings.log_format else sys.stderr.isatty()
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(plain))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for name in ("app", "worker"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    if settings.log_format is None and plain and settings.log_level == "info":
        for name in ("app.http", "worker"):
            logging.getLogger(name).setLevel(logging.WARNING)


class _Formatter(logging.Formatter):
    """Formats a record as JSON or as text. A record adds fields of its own through `extra={"fields": …}`."""

    def __init__(self, plain: bool) -> None:
        super().__init__()
        self._plain = plain

    def format(self, record: logging.LogRecord) -> str:
        fields = {**(_CONTEXT.get() or {}), **getattr(record, "fields", {})}
        if self._plain:
            return " ".join([record.levelname, super().format(record), *(f"{k}={v!r}" for k, v in fields.items())])
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "logger": record.name, "message": record.getMessage()}
        return json.dumps(line | fields, default=str)
