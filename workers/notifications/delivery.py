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
_LONGEST_S = 300
_MOST_AT_ONCE = 64
_sending: dict[int, threading.Thread] = {}


def start(engine: Engine, post: DeliverySettings) -> list[threading.Thread]:
    """Bundles the notices that are ready, and starts on the messages that are due. It does not wait for them."""
    for contact_id in [key for key, thread in _sending.items() if not thread.is_alive()]:
        del _sending[contact_id]
    with engine.begin() as connection:
        # Two at once could each take half of one digest.
        if run(connection, "notices.lock_dispatch").scalar():
            run(connection, "notices.dispatch")
            run(connection, "notices.give_up", attempts=len(PAUSES_S) + 1)
    with engine.begin() as connection:
        room = {"busy": list(_sending), "most": _MOST_AT_ONCE - len(_sending)}
        messages = run(connection, "notices.claim", lease=LEASE, **room).all()
    for message in messages:
        _sending[message.contact_id] = threading.Thread(target=_attempt, args=(engine, post, message), daemon=True)
        _sending[message.contact_id].start()
    return [_sending[message.contact_id] for message in messages]


def retry_failed(connection: Connection) -> int:
    return run(connection, "notices.retry").rowcount


def _attempt(engine: Engine, post: DeliverySettings, message: Row[Any]) -> None:
    deadline = time.monotonic() + _LONGEST_S

    def renew() -> None:
        if time.monotonic() < deadline:
            with engine.begin() as connection:
                run(connection, "notices.renew", id=message.id, attempts=message.attempts, lease=LEASE)

    try:
        with leases.renewed(renew):
            error = _send(engine, post, message)
        with engine.begin() as connection:
            events = log_context.of_events(run(connection, "history.events_of_steps", ids=message.step_ids).scalars())
            about = log.bind(
                message=str(message.id), contact=message.contact_id, notices=len(message.step_ids), **events
            )
            if error is None:
                about.info("message delivered")
                run(connection, "notices.delivered", id=message.id)
                return
            about.warning("message not delivered", error=error)
            is_last = message.attempts > len(PAUSES_S)
            pause = timedelta(seconds=0 if is_last else PAUSES_S[message.attempts - 1])
            outcome = {"error": error, "pause": pause, "state": "failed" if is_last else "pending"}
            run(connection, "notices.undelivered", id=message.id, attempts=message.attempts, **outcome)
    except OperationalError as failure:
        # The lease lapses, and the message is sent again.
        log.warning("database unavailable", error=str(failure.orig))


def _send(engine: Engine, post: DeliverySettings, message: Row[Any]) -> str | None:
    """Why it did not arrive, if it did not."""
    try:
        with engine.connect() as connection:
            letter = messages.letter_of(connection, message)
        if message.channel == "email":
            send_mail(post, messages.as_mail(letter, post.mail_from, message.address))
        else:
            call_webhook(post, message.address, message.secret, str(message.id), messages.as_json(letter))
    except Refused as error:
        return str(error)
    except Exception as error:
        if is_transient(error):
            raise
        return f"{type(error).__name__}: {error}".replace("\0", "")[:500]
    return None
