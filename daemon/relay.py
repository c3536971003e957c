"""The relay: wakes workers when PostgreSQL has work for them.

The step before is a trigger in `registry_schema/routines/10_events.sql`, which writes a change event and sends a NOTIFY
in the writer's own transaction. The relay hears that, and puts empty messages on the Celery queue in Redis. The step
after is `workers.worker`, which takes a message as its cue to look in PostgreSQL.

Neither a NOTIFY nor a message is ever the only record of work. `scheduler` also calls `wake` once a second, so one that
is lost only causes a short delay.
"""

import threading

import psycopg
import structlog
from kombu.exceptions import KombuError
from redis import RedisError
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from registry_schema.database import CHANNEL, connect, run
from workers import broker

log = structlog.get_logger()

# More messages than there are worker processes would wake nobody else.
_MAX_QUEUED_MESSAGES = 64
_BROKER_ERRORS = (KombuError, RedisError, OSError)


class Relay:
    """Listens for NOTIFY on a thread of its own. `is_listening` says whether it is connected at the moment."""

    def __init__(self, engine: Engine, database_url: str, broker_url: str) -> None:
        self._engine, self._database_url = engine, database_url
        self._app = broker.app_for(broker_url)
        self._wake_lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="relay", daemon=True)
        self.is_listening = False

    def start(self) -> None:
        """Starts the listening thread."""
        self._thread.start()

    def stop(self) -> None:
        """Tells the listening thread to end, and waits up to five seconds for it."""
        self._stopping.set()
        self._thread.join(5)

    def wake(self) -> None:
        """Tops the queue up to one message for each piece of work that could be claimed.

        It is safe to repeat. If the database or the broker is down, that is logged and left for the next call.
        """
        try:
            # Without the lock, the listener and the sweep could both see a short queue and both top it up.
            with self._wake_lock:
                with self._engine.connect() as connection:
                    claimable = run(connection, "jobs.count_claimable", max_jobs=_MAX_QUEUED_MESSAGES).scalar_one()
                for _ in range(claimable - self._queue_length() if claimable else 0):
                    self._app.send_task(broker.WORK)
        except OperationalError as error:
            log.warning("database unavailable", error=str(error.orig))
        except _BROKER_ERRORS as error:
            log.warning("broker unavailable", error=str(error))

    def reaches_broker(self) -> bool:
        """Whether Redis answers."""
        try:
            self._queue_length()
        except _BROKER_ERRORS:
            return False
        return True

    def _queue_length(self) -> int:
        with self._app.pool.acquire(block=True, timeout=5) as connection:
            return int(connection.default_channel.client.llen(broker.QUEUE))

    def _listen(self) -> None:
        """Wakes workers on each NOTIFY until the relay is stopped, and reconnects after any error."""
        while not self._stopping.is_set():
            try:
                with connect(self._database_url, autocommit=True) as connection:
                    connection.execute(f"LISTEN {CHANNEL}")
                    self.is_listening = True
                    # A NOTIFY that was sent while the relay was not connected is lost.
                    self.wake()
                    while not self._stopping.is_set():
                        if list(connection.notifies(timeout=0.5, stop_after=1)):
                            self.wake()
            except psycopg.Error as error:
                log.warning("not listening for changes", error=str(error))
            except Exception:
                log.exception("relay failed")
            self.is_listening = False
            self._stopping.wait(1)
