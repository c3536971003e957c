"""Wakes workers when PostgreSQL has work for them."""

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

# More messages than worker processes would only be read to no purpose.
_MOST_WAITING = 64
_BROKER_ERRORS = (KombuError, RedisError, OSError)


class Relay:
    def __init__(self, engine: Engine, database_url: str, broker_url: str) -> None:
        self._engine, self._database_url = engine, database_url
        self._app = broker.app_for(broker_url)
        self._waking = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="relay", daemon=True)
        self.is_listening = False

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(5)

    def wake(self) -> None:
        """Tops the queue up to one message for each piece of work that could be claimed. It is safe to repeat."""
        try:
            with self._waking:
                with self._engine.connect() as connection:
                    wanted = run(connection, "jobs.count_claimable", max_jobs=_MOST_WAITING).scalar_one()
                for _ in range(wanted - self._waiting() if wanted else 0):
                    self._app.send_task(broker.WORK)
        except OperationalError as error:
            log.warning("database unavailable", error=str(error.orig))
        except _BROKER_ERRORS as error:
            log.warning("broker unavailable", error=str(error))

    def reaches_broker(self) -> bool:
        try:
            self._waiting()
        except _BROKER_ERRORS:
            return False
        return True

    def _waiting(self) -> int:
        with self._app.pool.acquire(block=True, timeout=5) as connection:
            return int(connection.default_channel.client.llen(broker.QUEUE))

    def _listen(self) -> None:
        while not self._stopping.is_set():
            try:
                with connect(self._database_url, autocommit=True) as connection:
                    connection.execute(f"LISTEN {CHANNEL}")
                    self.is_listening = True
                    # Nobody heard of what was committed while no one listened.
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
