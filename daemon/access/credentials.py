"""Sessions, API tokens and one-time links. Each is a long random secret, of which only the digest is stored.

A credential's `kind` is `session`, `token` or `link`.
"""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, select

from exposure.model.errors import Refused
from registry_schema.database import run
from registry_schema.models.console import ConsoleAddress

SESSION_LIFETIME = timedelta(hours=12)
LINK_LIFETIME = timedelta(hours=24)


class Holder(NamedTuple):
    """The account to which a credential belongs. Only the role `operator` has an operator."""

    id: int
    name: str
    role: str
    operator_id: int | None
    operator: str | None
    has_password: bool


@dataclass(frozen=True)
class Token:
    """An API token as it is listed, without its secret. `user` is its holder's name."""

    id: int
    user: str
    label: str | None
    created_at: datetime
    expires_at: datetime | None


def digest_of(secret: str) -> str:
    """The secret's SHA-256 in hexadecimal. Unlike a password, a secret is too random to need a slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(
    connection: Connection, account_id: int, kind: str, lifetime: timedelta | None, label: str | None = None
) -> tuple[int, str]:
    """Makes a credential, and gives its id and its secret, which cannot be had again. With None it never expires."""
    secret = f"emf_{secrets.token_urlsafe(32)}"
    values = {"account_id": account_id, "kind": kind, "digest": digest_of(secret), "label": label, "lifetime": lifetime}
    return run(connection, "access.issue", **values).scalar_one(), secret


def holder(connection: Connection, kind: str, secret: str) -> Holder | None:
    """The account that the secret opens, or None if the secret is unknown or expired, or the account is disabled."""
    row = run(connection, "access.holder", kind=kind, digest=digest_of(secret)).mappings().one_or_none()
    return None if row is None else Holder(**row)


def consume(connection: Connection, kind: str, secret: str) -> int | None:
    """Ends a link or a session, and gives its account's id if it was still valid."""
    return run(connection, "access.consume", kind=kind, digest=digest_of(secret)).scalar()


def tokens(connection: Connection, account_id: int | None = None) -> list[Token]:
    """One account's API tokens, or everyone's, oldest first."""
    return [Token(**row) for row in run(connection, "access.tokens", account_id=account_id).mappings()]


def revoke(connection: Connection, token_id: int, account_id: int | None = None) -> bool:
    """Deletes an API token, and says whether there was one. With `account_id`, it must be that account's."""
    return bool(run(connection, "access.revoke", id=token_id, account_id=account_id).rowcount)


def link_for(connection: Connection, account_id: int, address: str | None = None) -> str:
    """Issues a one-time sign-in link. `address` is the console's URL; by default, the one that the daemon recorded."""
    if (address := address or connection.scalar(select(ConsoleAddress.url))) is None:
        raise Refused("the console's address is not known yet; start the daemon, or set EMFWATCH_PUBLIC_URL")
    _, secret = issue(connection, account_id, "link", LINK_LIFETIME)
    return f"{address.rstrip('/')}/welcome?key={secret}"
