"""Sessions, API tokens and one-time links. Each is a long random secret, of which only the digest is stored."""

import hashlib
import secrets
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, Row, select

from exposure.model.errors import Refused
from registry_schema.database import run
from registry_schema.models.console import ConsoleAddress

SESSION_LIFE = timedelta(hours=12)
LINK_LIFE = timedelta(hours=24)


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(
    connection: Connection, account_id: int, kind: str, life: timedelta | None, label: str | None = None
) -> tuple[int, str]:
    """Its id, and the secret, which cannot be had again."""
    secret = f"emf_{secrets.token_urlsafe(32)}"
    values = {"account_id": account_id, "kind": kind, "digest": digest_of(secret), "label": label, "life": life}
    return run(connection, "access.issue", **values).scalar_one(), secret


def holder(connection: Connection, kind: str, secret: str) -> Row[Any] | None:
    return run(connection, "access.holder", kind=kind, digest=digest_of(secret)).one_or_none()


def spend(connection: Connection, kind: str, secret: str) -> int | None:
    """Ends a link or a session, and gives its account if it was still good."""
    return run(connection, "access.spend", kind=kind, digest=digest_of(secret)).scalar()


def revoke(connection: Connection, token_id: int, account_id: int | None = None) -> bool:
    return bool(run(connection, "access.revoke", id=token_id, account_id=account_id).rowcount)


def link_for(connection: Connection, account_id: int, address: str | None = None) -> str:
    if (address := address or connection.scalar(select(ConsoleAddress.url))) is None:
        raise Refused("the console's address is not known yet; start the daemon, or set EMFWATCH_PUBLIC_URL")
    return f"{address.rstrip('/')}/welcome?key={issue(connection, account_id, 'link', LINK_LIFE)[1]}"
