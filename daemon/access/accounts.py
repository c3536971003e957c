"""Users, their roles and their passwords."""

from contextlib import suppress
from datetime import timedelta
from functools import cache
from threading import Semaphore

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import Connection, Engine, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from daemon.access import credentials
from exposure.model.errors import Refused
from exposure.model.value_ranges import MAX_CODE_LENGTH
from registry_schema.database import run
from registry_schema.models.console import ROLES, Account, Credential, SignInAttempt
from workers.notifications.contacts import find_operator

FIRST = "admin"
SHORTEST_PASSWORD = 12
WINDOW = timedelta(minutes=15)
# The limit on a name alone is high, so that one stranger cannot lock its owner out.
_MOST_BY_PAIR, _MOST_BY_CLIENT, _MOST_BY_NAME = 5, 30, 100
_HASHER = PasswordHasher()
# Each hash takes 64 MiB.
_HASHING = Semaphore(4)


class TooManyAttempts(Refused):
    pass


def add(connection: Connection, name: str, role: str, operator: str | None = None) -> int:
    if not name or name != name.strip() or not name.isprintable() or len(name) > MAX_CODE_LENGTH:
        raise Refused(f"a user's name is 1 to {MAX_CODE_LENGTH} printable characters, with no space at either end")
    if role not in ROLES:
        raise Refused(f"the role is one of {', '.join(ROLES)}, not {role!r}")
    if (role == "operator") != (operator is not None):
        raise Refused("the role operator needs an operator's name, and no other role takes one")
    operator_id = None if operator is None else find_operator(connection, operator)
    statement = insert(Account).values(name=name, role=role, operator_id=operator_id).on_conflict_do_nothing()
    if (account_id := connection.scalar(statement.returning(Account.id))) is None:
        raise Refused(f"there is a user {name!r} already")
    return int(account_id)


def find(connection: Connection, name: str) -> int:
    if (account_id := connection.scalar(select(Account.id).filter_by(name=name))) is None:
        raise Refused(f"there is no user {name!r}")
    return account_id


def require_enabled(connection: Connection, account_id: int) -> int:
    if connection.scalar(select(Account.id).filter_by(id=account_id, disabled_at=None)) is None:
        raise Refused("that user is disabled, or does not exist")
    return account_id


def set_disabled(connection: Connection, account_id: int, disabled: bool) -> None:
    connection.execute(update(Account).filter_by(id=account_id).values(disabled_at=func.now() if disabled else None))
    if disabled:
        connection.execute(delete(Credential).filter_by(account_id=account_id))


def set_password(connection: Connection, account_id: int, password: str | None) -> None:
    """Every session and link of the user ends. With None, only a new link lets the user in."""
    if password is not None and len(password) < SHORTEST_PASSWORD:
        raise Refused(f"a password has at least {SHORTEST_PASSWORD} characters")
    with _HASHING:
        hashed = password and _HASHER.hash(password)
    connection.execute(update(Account).filter_by(id=account_id).values(password_hash=hashed))
    connection.execute(delete(Credential).filter_by(account_id=account_id).where(Credential.kind != "token"))


def reset(connection: Connection, account_id: int, address: str | None) -> str:
    """Forgets the password, and gives a link with which to set another."""
    set_password(connection, require_enabled(connection, account_id), None)
    return credentials.link_for(connection, account_id, address)


def verify(engine: Engine, name: str, password: str, client: str) -> int | None:
    """The account, if the password is its own. The attempt counts before it is checked, so a burst gains nothing."""
    with engine.begin() as connection:
        run(connection, "access.take_turns")
        made = run(connection, "access.attempts", name=name, client=client, window=WINDOW).one()
        if made.by_pair >= _MOST_BY_PAIR or made.by_client >= _MOST_BY_CLIENT or made.by_name >= _MOST_BY_NAME:
            raise TooManyAttempts("too many attempts to sign in; try again in 15 minutes")
        connection.execute(insert(SignInAttempt).values(name=name, client=client))
        account = connection.execute(select(Account).filter_by(name=name, disabled_at=None)).one_or_none()
    is_right = False
    with _HASHING, suppress(VerificationError):
        is_right = _HASHER.verify((account and account.password_hash) or _decoy(), password)
    if not (is_right and account and account.password_hash):
        return None
    with engine.begin() as connection:
        connection.execute(delete(SignInAttempt).filter_by(name=name, client=client))
    return int(account.id)


def first_link(connection: Connection) -> str | None:
    """For the first administrator, at each start until some administrator has a password."""
    run(connection, "access.take_turns")
    admins = connection.execute(select(Account).filter_by(role="admin").order_by(Account.id)).all()
    if any(admin.password_hash for admin in admins):
        return None
    if not admins and connection.scalar(select(Account.id).filter_by(name=FIRST)) is None:
        return credentials.link_for(connection, add(connection, FIRST, "admin"))
    return next((credentials.link_for(connection, admin.id) for admin in admins if not admin.disabled_at), None)


@cache
def _decoy() -> str:
    """Checked in place of a missing hash, so that the time taken does not tell which names exist."""
    return _HASHER.hash("")
