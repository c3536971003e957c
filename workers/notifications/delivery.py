"""Sends messages until they arrive. Each goes on a thread of its own, so a dead endpoint holds up nothing else."""

import threading
import time
from datetime import timedelta
from typing import Any

import structlog
from sqlalchemy import Connection, Engine, Row
from sqlalchemy.exc import OperationalError

from exposure.model.errors import Refused
from registry_schema.database import is_transient, run
from workers.notifications import messages
from workers.notifications.transports import DeliverySettings, call_webhook, send_mail
from workers.runtime import leases, log_context
from workers.runtime.leases import LEASE

log = structlog.get_logger()

# The pause after each failed attempt: about three days in all.
PAUSES_S = (5, 15, 60, 300, 1800, 7200, 18_000, 36_000, 50_400, 72_000, 86_400)
# Time-outs are for each read, so a receiver that answers a byte at a time could hold a lease for ever.
_LONGEST_ATTEMPT_S = 300
_MOST_THREADS = 64
# The thread that is sending to each contact, by the contact's id.
_sending: dict[int, threading.Thread] = {}


def start(engine: Engine, settings: DeliverySettings) -> list[threading.Thread]:
    """Bundles the ready notices into messages, starts sending those that are due, and gives the new threads."""
    for contact_id in [key for key, thread in _sending.items() if not thread.is_alive()]:
        del _sending[contact_id]
    with engine.begin() as connection:
        # Two workers that dispatched at once could each take half of one digest.
        if run(connection, "notices.lock_dispatch").scalar():
            run(connection, "notices.dispatch")
            run(connection, "notices.give_up", attempts=len(PAUSES_S) + 1)
    with engine.begin() as connection:
        free_threads = _MOST_THREADS - len(_sending)
        claimed = run(connection, "notices.claim", lease=LEASE, busy=list(_sending), most=free_threads).all()
    for message in claimed:
        _sending[message.contact_id] = threading.Thread(target=_attempt, args=(engine, settings, message), daemon=True)
        _sending[message.contact_id].start()
    return [_sending[message.contact_id] for message in claimed]


def retry_failed(connection: Connection) -> int:
    """Starts again on each message that was given up, and gives their number."""
    return run(connection, "notices.retry").rowcount


def _attempt(engine: Engine, settings: DeliverySettings, message: Row[Any]) -> None:
    """Tries once to send a claimed message, under its lease, and records the outcome."""
    deadline = time.monotonic() + _LONGEST_ATTEMPT_S

    def renew() -> None:
        if time.monotonic() < deadline:
            with engine.begin() as connection:
                run(connection, "notices.renew", id=message.id, attempts=message.attempts, lease=LEASE)

    try:
        with leases.renewed(renew):
            error = _send(engine, settings, message)
        with engine.begin() as connection:
            events = log_context.of_events(run(connection, "history.events_of_entries", ids=message.step_ids).scalars())
            message_log = log.bind(
                message=str(message.id), contact=message.contact_id, notices=len(message.step_ids), **events
            )
            if error is None:
                message_log.info("message delivered")
                run(connection, "notices.mark_delivered", id=message.id)
                return
            message_log.warning("message not delivered", error=error)
            is_last = message.attempts > len(PAUSES_S)
            pause = timedelta(seconds=0 if is_last else PAUSES_S[message.attempts - 1])
            outcome = {"error": error, "pause": pause, "state": "failed" if is_last else "pending"}
            run(connection, "notices.mark_undelivered", id=message.id, attempts=message.attempts, **outcome)
    except OperationalError as failure:
        # The lease lapses, and the message is sent again.
        log.warning("database unavailable", error=str(failure.orig))


def _send(engine: Engine, settings: DeliverySettings, message: Row[Any]) -> str | None:
    """Sends a message by its contact's channel. Gives the reason if it did not arrive, and otherwise None."""
    try:
        with engine.connect() as connection:
            content = messages.load_message(connection, message)
        if message.channel == "email":
            send_mail(settings, messages.as_mail(content, settings.mail_from, message.address))
        else:
            call_webhook(settings, message.address, message.secret, str(message.id), messages.as_json(content))
    except Refused as error:
        return str(error)
    except Exception as error:
        if is_transient(error):
            raise
        return f"{type(error).__name__}: {error}".replace("\0", "")[:500]
    return None
