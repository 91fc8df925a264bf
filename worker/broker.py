"""Wakes ("rings") Celery workers through Redis. A message carries nothing: it only says to look at the ledger."""

import logging
import os
import threading

from celery import Celery
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from pairgp.addresses import broker_address

log = logging.getLogger(__name__)

QUEUE = "pairgp"
DRAIN_TASK = "pairgp.drain"
_MOST_RINGS = 256  # The most messages that the queue is topped up to.


class Broker:
    """The Celery application, and its connection to Redis."""

    def __init__(self, url: str) -> None:
        # Another application's CELERY_* variables would override the address, or load its configuration.
        for name in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[name]
        address = broker_address(url)
        # kombu takes a rediss:// address to mean no verification, so TLS is set through `broker_use_ssl`.
        plain = address.url.replace("rediss://", "redis://", 1)
        self.celery = Celery("pairgp", broker=plain, fixups=[], set_as_current=False)
        self.celery.conf.update(
            broker_use_ssl=address.tls,
            task_default_queue=QUEUE,
            task_ignore_result=True,
            # The sweeper makes up for lost messages. Late acks would idle a worker for up to a second after each.
            task_acks_late=False,
            task_publish_retry=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options=address.options,
        )
        self._publishing = {**address.options, "max_retries": 0}
        self._redis = Redis.from_url(address.url, retry=Retry(NoBackoff(), 1), **address.options, **address.tls)

    def ring(self, tasks: int) -> None:
        """Top the queue up to one message per task, so that it stays short while the workers are busy or away."""
        try:
            missing = min(tasks, _MOST_RINGS) - self._redis.llen(QUEUE)
            if missing > 0:
                with self.celery.connection_for_write(transport_options=self._publishing) as connection:
                    producer = self.celery.amqp.Producer(connection, auto_declare=False)
                    for _ in range(missing):
                        self.celery.send_task(DRAIN_TASK, producer=producer, ignore_result=True)
        except Exception as error:  # Redis, kombu and the socket each raise their own kinds.
            log.warning("The broker is unreachable, so queued work waits for it: %s", error)

    def is_reachable(self) -> bool:
        try:
            return bool(self._redis.ping())
        except RedisError as error:
            log.warning("The broker is unreachable: %s", error)
            return False


class BrokerRuntime:
    """The API's side of the scaled-out runtime. It rings from a thread, so that no request waits on Redis."""

    reports_endings = False

    def __init__(self, url: str) -> None:
        self._broker = Broker(url)
        self._changed = threading.Condition()
        self._pending = 0
        self._stopping = False

    def start(self) -> None:
        threading.Thread(target=self._publish, name="publisher", daemon=True).start()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()

    def ring(self, tasks: int) -> None:
        with self._changed:
            self._pending += tasks
            self._changed.notify()

    def is_reachable(self) -> bool:
        return self._broker.is_reachable()

    def _publish(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._pending or self._stopping)
                if self._stopping:
                    return
                tasks = self._pending
                self._pending = 0
            self._broker.ring(tasks)
