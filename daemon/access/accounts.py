"""The users of the console and the API: their accounts, roles and passwords, and the limits on guessing those."""

from contextlib import suppress
from dataclasses import dataclass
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

FIRST_ADMIN_NAME = "admin"
MIN_PASSWORD_LENGTH = 12
# Failed attempts to sign in are counted over this time: by name and client address together, and by each alone.
ATTEMPT_WINDOW = timedelta(minutes=15)
# The limit on a name alone is high, so that one stranger cannot lock its owner out.
_MAX_BY_PAIR, _MAX_BY_CLIENT, _MAX_BY_NAME = 5, 30, 100
_HASHER = PasswordHasher()
# Each hash takes 64 MiB, so only a few run at once.
_HASHING = Semaphore(4)


class TooManyAttempts(Refused):
    """A name or a client has used up its attempts to sign in, for the while."""


@dataclass(frozen=True)
class User:
    """An account as the list of users shows it."""

    id: int
    name: str
    role: str
    operator: str | None
    has_password: bool
    disabled: bool


def add(connection: Connection, name: str, role: str, operator: str | None = None) -> int:
    """Adds an account with no password, and gives its id. `operator` is the name of an operator in the register."""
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


def invite(connection: Connection, name: str, role: str, operator: str | None, address: str | None) -> str:
    """Adds an account, and gives the one-time link by which its user first signs in. `address` is the console's URL."""
    return credentials.link_for(connection, add(connection, name, role, operator), address)


def users(connection: Connection) -> list[User]:
    """Every account, by name."""
    return [User(**row) for row in run(connection, "access.accounts").mappings()]


def find(connection: Connection, name: str) -> int:
    """The id of the account with that name."""
    if (account_id := connection.scalar(select(Account.id).filter_by(name=name))) is None:
        raise Refused(f"there is no user {name!r}")
    return account_id


def require_enabled(connection: Connection, account_id: int) -> int:
    """Gives the id back, and refuses an account that is disabled or does not exist."""
    if connection.scalar(select(Account.id).filter_by(id=account_id, disabled_at=None)) is None:
        raise Refused("that user is disabled, or does not exist")
    return account_id


def set_disabled(connection: Connection, account_id: int, disabled: bool) -> None:
    """Disables or enables an account. Disabling it deletes its sessions, links and tokens."""
    connection.execute(update(Account).filter_by(id=account_id).values(disabled_at=func.now() if disabled else None))
    if disabled:
        connection.execute(delete(Credential).filter_by(account_id=account_id))


def set_password(connection: Connection, account_id: int, password: str | None) -> None:
    """Sets the password, and ends the user's sessions and links. With None, only a new link lets the user in."""
    if password is not None and len(password) < MIN_PASSWORD_LENGTH:
        raise Refused(f"a password has at least {MIN_PASSWORD_LENGTH} characters")
    with _HASHING:
        hashed = password and _HASHER.hash(password)
    connection.execute(update(Account).filter_by(id=account_id).values(password_hash=hashed))
    connection.execute(delete(Credential).filter_by(account_id=account_id).where(Credential.kind != "token"))


def reset(connection: Connection, account_id: int, address: str | None) -> str:
    """Forgets the password, and gives a link with which to set another."""
    set_password(connection, require_enabled(connection, account_id), None)
    return credentials.link_for(connection, account_id, address)


def verify(engine: Engine, name: str, password: str, client: str) -> int | None:
    """The id of the named account if the password is right, and otherwise None. `client` is the caller's address.

    The attempt is counted before the password is checked, so sending many at once gains nothing.
    """
    with engine.begin() as connection:
        run(connection, "access.lock")
        attempts = run(connection, "access.attempts", name=name, client=client, window=ATTEMPT_WINDOW).one()
        if attempts.by_pair >= _MAX_BY_PAIR or attempts.by_client >= _MAX_BY_CLIENT or attempts.by_name >= _MAX_BY_NAME:
            raise TooManyAttempts("too many attempts to sign in; try again in 15 minutes")
        connection.execute(insert(SignInAttempt).values(name=name, client=client))
        account = connection.execute(select(Account).filter_by(name=name, disabled_at=None)).one_or_none()
    is_right = False
    with _HASHING, suppress(VerificationError):
        is_right = _HASHER.verify((account and account.password_hash) or _decoy_hash(), password)
    if not (is_right and account and account.password_hash):
        return None
    with engine.begin() as connection:
        connection.execute(delete(SignInAttempt).filter_by(name=name, client=client))
    return int(account.id)


def first_link(connection: Connection) -> str | None:
    """A one-time link for the first enabled administrator, or None once any administrator has a password.

    The daemon prints it at each start. If there is no administrator yet, this adds one.
    """
    run(connection, "access.lock")
    admins = connection.execute(select(Account).filter_by(role="admin").order_by(Account.id)).all()
    if any(admin.password_hash for admin in admins):
        return None
    if not admins and connection.scalar(select(Account.id).filter_by(name=FIRST_ADMIN_NAME)) is None:
        return credentials.link_for(connection, add(connection, FIRST_ADMIN_NAME, "admin"))
    return next((credentials.link_for(connection, admin.id) for admin in admins if not admin.disabled_at), None)


@cache
def _decoy_hash() -> str:
    """A hash to check in place of a missing one, so that the time taken does not tell which names exist."""
    return _HASHER.hash("")
