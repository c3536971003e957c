"""Overrides those of Celery's defaults that would keep a worker from its queue after Redis has failed."""

import logging
import warnings
from typing import Any

import structlog
from billiard.util import get_logger
from celery import signals
from celery.exceptions import CPendingDeprecationWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu.transport.virtual import QoS

log = structlog.get_logger()

_TRANSPORT = {
    # An acknowledgement that Redis misses keeps its prefetch slot for good. A worker with none left asks Redis for
    # nothing more, and so never learns that it must reconnect. No message needs redelivery, so Redis is not told.
    "ack_emulation": False,
    # A broker that has vanished without a word is noticed within twice this; by default, 51 s.
    "health_check_interval": 5,
}


class EagerConsumer(Consumer):  # type: ignore[misc]
    """A Celery consumer that reconnects to its broker within seconds."""

    def ensure_connected(self, conn: Any) -> Any:
        """Tries to connect at least every 3 s. Celery's own pause grows to 30 s, and no setting shortens it."""

        def report(error: Exception, _pause_s: float) -> None:
            log.warning("broker unavailable", error=str(error))

        conn.ensure_connection(report, interval_start=1, interval_step=1, interval_max=3, callback=maybe_shutdown)
        return super().ensure_connected(conn)


def install() -> None:
    """Has Celery apply the overrides when a worker starts. Call it before that."""
    signals.celeryd_init.connect(_configure)
    signals.setup_logging.connect(_keep_our_logging)


def _configure(conf: Any, **_: Any) -> None:
    conf.broker_transport_options = conf.broker_transport_options | _TRANSPORT
    conf.worker_consumer = f"{__name__}:EagerConsumer"
    # By default a new process that takes 4 s to start, as on a busy machine, is killed and started again.
    conf.worker_proc_alive_timeout = 60
    # Otherwise each outage leaves a file of empty messages in the temporary folder.
    QoS.restore_at_shutdown = False
    # This warning is about late acknowledgement, which no task here uses, and comes at every lost connection.
    warnings.filterwarnings("ignore", r"\s*In Celery 5\.1", CPendingDeprecationWarning)


def _keep_our_logging(**_: Any) -> None:
    """Sends the pool's log, which reports a process that died, to our handler. Celery would format it its own way."""
    pool = get_logger()
    pool.setLevel(logging.WARNING)
    pool.propagate = True
