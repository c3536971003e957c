"""Decides who may call each route.

Every route declares one rule. Most do so by the type of their `context` parameter, such as `Reader` or `Admin`, and
so get the signed-in user; the rest take a `ProbeId`, or depend on `OPEN` or `MONITORS`. A request that changes
something and comes with a session's cookie must also carry the CSRF token of the console's forms.
"""

import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection, Engine

from daemon.access import credentials, probes
from daemon.access.problems import Problem
from daemon.config import Config
from registry_schema import guard
from registry_schema.database import repeatable_read
from registry_schema.importing import loading
from registry_schema.models.console import ROLES

SESSION_COOKIE = "emfwatch_session"
# Before there is a session, the sign-in form's CSRF token rests on this random cookie.
GUEST_COOKIE = "emfwatch_guest"
_BEARER = {"WWW-Authenticate": "Bearer"}


@dataclass(frozen=True)
class RequestContext:
    """A request, with the account of the user who made it. With `operator`, it is confined to that operator's sites."""

    request: Request
    id: int
    name: str
    role: str
    operator_id: int | None
    operator: str | None
    has_password: bool

    @property
    def engine(self) -> Engine:
        """The registry's database."""
        return engine_of(self.request)

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction in which every statement sees the same moment."""
        return repeatable_read(self.engine)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction whose changes are recorded in the user's name, and guarded if the user is an operator's."""
        with self.engine.begin() as connection, guard.operator_data(connection, self.operator):
            loading.set_actor(connection, self.name)
            yield connection


class Rule:
    """A FastAPI dependency that says whom a route admits. This base admits anyone, but still checks a form's token."""

    async def __call__(self, request: Request) -> object:
        await _require_csrf_token(request)
        return request


class Roles(Rule):
    """Admits a user with one of these roles, by session cookie or by API token, and gives the `RequestContext`."""

    def __init__(self, *roles: str) -> None:
        self.roles = roles

    async def __call__(self, request: Request) -> RequestContext:
        token = _bearer_token(request)
        kind, secret = ("session", request.cookies.get(SESSION_COOKIE)) if token is None else ("token", token)
        # A token must not open the pages, where it could be turned into a password or another token.
        is_usable = token is None or request.url.path.startswith("/api/")
        context = await run_in_threadpool(_authenticate, request, kind, secret) if secret and is_usable else None
        if context is None:
            raise Problem(401, "sign in, or send an API token as `Authorization: Bearer …`", _BEARER)
        if context.role == "operator" and context.operator is None:
            raise Problem(403, "this user's operator is no longer in the register")
        request.state.context = context
        if context.role not in self.roles:
            raise Problem(403, f"this is for the role {' or '.join(self.roles)}, and yours is {context.role}")
        if token is None:
            await _require_csrf_token(request)
        return context


class Monitors(Rule):
    """Admits a monitoring system: any caller on this machine, or one that sends the metrics token."""

    async def __call__(self, request: Request) -> None:
        token = config_of(request).metrics_token
        if not _is_local(request) and not (token and _is_same_secret(_bearer_token(request) or "", token)):
            raise Problem(401, "from another machine this takes EMFWATCH_METRICS_TOKEN as a bearer token", _BEARER)


class Probes(Rule):
    """Admits a fixed probe by its own token, and gives its id. It admits no user, and no other rule admits a probe."""

    async def __call__(self, request: Request) -> int:
        token = _bearer_token(request)
        if not token or (probe_id := await run_in_threadpool(_probe_of, request, token)) is None:
            raise Problem(401, "this takes a fixed probe's token, from `emfwatch probes add`", _BEARER)
        return probe_id


OPEN = Depends(Rule())
MONITORS = Depends(Monitors())
# A fixed probe, which is no user.
ProbeId = Annotated[int, Depends(Probes())]
# Every user.
Reader = Annotated[RequestContext, Depends(Roles(*ROLES))]
# Those who see every operator's sites.
Overseer = Annotated[RequestContext, Depends(Roles("admin", "regulator", "viewer"))]
# Those who may change sites and antennas, if only their own.
Writer = Annotated[RequestContext, Depends(Roles("admin", "regulator", "operator"))]
# Those who may change the whole register, with its operators and buildings.
Registrar = Annotated[RequestContext, Depends(Roles("admin", "regulator"))]
# Those who may approve a site or file a protocol, which an administrator may not.
Regulator = Annotated[RequestContext, Depends(Roles("regulator"))]
# Those who manage users.
Admin = Annotated[RequestContext, Depends(Roles("admin"))]


def engine_of(request: Request) -> Engine:
    """The database of the application that serves the request."""
    engine: Engine = request.app.state.engine
    return engine


def config_of(request: Request) -> Config:
    """The settings of the application that serves the request."""
    config: Config = request.app.state.config
    return config


def csrf_token(secret: str) -> str:
    """The token that a browser's forms carry. Another site can neither read the cookie's secret nor work this out."""
    return credentials.digest_of(f"form {secret}")


def browser_secret(request: Request) -> str | None:
    """The secret in the browser's session cookie, or else in its guest cookie."""
    return request.cookies.get(SESSION_COOKIE) or request.cookies.get(GUEST_COOKIE)


async def _require_csrf_token(request: Request) -> None:
    """Refuses a request that may change something, unless it comes from one of the console's own pages."""
    if request.method in ("GET", "HEAD"):
        return
    sent = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    secret = browser_secret(request)
    is_foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if is_foreign or not (secret and isinstance(sent, str) and _is_same_secret(sent, csrf_token(secret))):
        raise Problem(403, "this form has expired, or came from another site; reload the page and try again")


def _authenticate(request: Request, kind: str, secret: str) -> RequestContext | None:
    """The request with the account that a session's or a token's secret opens, or None if it opens none."""
    with engine_of(request).connect() as connection:
        account = credentials.holder(connection, kind, secret)
    return None if account is None else RequestContext(request, **account._asdict())


def _probe_of(request: Request, token: str) -> int | None:
    with engine_of(request).connect() as connection:
        return probes.holder(connection, token)


def _bearer_token(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _is_same_secret(first: str, second: str) -> bool:
    """Compares in constant time. `compare_digest` takes only ASCII text, which a digest is."""
    return secrets.compare_digest(credentials.digest_of(first), credentials.digest_of(second))


def _is_local(request: Request) -> bool:
    """Whether the caller is on this machine. A request that a local proxy has passed on is not."""
    if request.client is None or {"forwarded", "x-forwarded-for", "x-real-ip"} & set(request.headers):
        return False
    try:
        address = ip_address(request.client.host)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
