"""The rule that each route declares, by the type of its `context` parameter."""

import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection, Engine

from daemon.access import credentials
from daemon.access.problems import Problem
from daemon.config import Config
from registry_schema.database import repeatable_read
from registry_schema.importing import loading
from registry_schema.models.console import ROLES

SESSION_COOKIE, GUEST_COOKIE = "emfwatch_session", "emfwatch_guest"
_BEARER = {"WWW-Authenticate": "Bearer"}


@dataclass(frozen=True)
class RequestContext:
    """A signed-in user's request. With `operator`, it is confined to that operator's sites."""

    request: Request
    id: int
    name: str
    role: str
    operator_id: int | None
    operator: str | None
    has_password: bool

    @property
    def engine(self) -> Engine:
        return engine_of(self.request)

    def reading(self) -> AbstractContextManager[Connection]:
        return repeatable_read(self.engine)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            loading.set_actor(connection, self.name)
            yield connection


class Rule:
    """Whom a route admits. This one admits anyone, though a form must still be the console's own."""

    async def __call__(self, request: Request) -> object:
        await _require_own_form(request)
        return request


class Roles(Rule):
    def __init__(self, *roles: str) -> None:
        self.roles = roles

    async def __call__(self, request: Request) -> RequestContext:
        token = _bearer(request)
        kind, secret = ("session", request.cookies.get(SESSION_COOKIE)) if token is None else ("token", token)
        # A token must not open the pages, where it could be turned into a password or another token.
        is_usable = token is None or request.url.path.startswith("/api/")
        context = await run_in_threadpool(_visit, request, kind, secret) if secret and is_usable else None
        if context is None:
            raise Problem(401, "sign in, or send an API token as `Authorization: Bearer …`", _BEARER)
        if context.role == "operator" and context.operator is None:
            raise Problem(403, "this user's operator is no longer in the register")
        request.state.context = context
        if context.role not in self.roles:
            raise Problem(403, f"this is for the role {' or '.join(self.roles)}, and yours is {context.role}")
        if token is None:
            await _require_own_form(request)
        return context


class Monitors(Rule):
    async def __call__(self, request: Request) -> None:
        token = config_of(request).metrics_token
        if not _is_local(request) and not (token and _same(_bearer(request) or "", token)):
            raise Problem(401, "from another machine this takes EMFWATCH_METRICS_TOKEN as a bearer token", _BEARER)


OPEN = Depends(Rule())
MONITORS = Depends(Monitors())
Reader = Annotated[RequestContext, Depends(Roles(*ROLES))]
Overseer = Annotated[RequestContext, Depends(Roles("admin", "regulator", "viewer"))]
Writer = Annotated[RequestContext, Depends(Roles("admin", "regulator", "operator"))]
Registrar = Annotated[RequestContext, Depends(Roles("admin", "regulator"))]
Regulator = Annotated[RequestContext, Depends(Roles("regulator"))]
Admin = Annotated[RequestContext, Depends(Roles("admin"))]


def engine_of(request: Request) -> Engine:
    engine: Engine = request.app.state.engine
    return engine


def config_of(request: Request) -> Config:
    config: Config = request.app.state.config
    return config


def form_token(secret: str) -> str:
    """Another site can neither read the cookie nor work this out."""
    return credentials.digest_of(f"form {secret}")


def browser_secret(request: Request) -> str | None:
    return request.cookies.get(SESSION_COOKIE) or request.cookies.get(GUEST_COOKIE)


async def _require_own_form(request: Request) -> None:
    if request.method in ("GET", "HEAD"):
        return
    sent = request.headers.get("x-csrf-token") or (await request.form()).get("csrf")
    secret = browser_secret(request)
    is_foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if is_foreign or not (secret and isinstance(sent, str) and _same(sent, form_token(secret))):
        raise Problem(403, "this form has expired, or came from another site; reload the page and try again")


def _visit(request: Request, kind: str, secret: str) -> RequestContext | None:
    with engine_of(request).connect() as connection:
        account = credentials.holder(connection, kind, secret)
    return None if account is None else RequestContext(request, **account._asdict())


def _bearer(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _same(first: str, second: str) -> bool:
    return secrets.compare_digest(credentials.digest_of(first), credentials.digest_of(second))


def _is_local(request: Request) -> bool:
    """What a proxy on this machine passes on comes from elsewhere."""
    if request.client is None or {"forwarded", "x-forwarded-for", "x-real-ip"} & set(request.headers):
        return False
    try:
        address = ip_address(request.client.host)
    except ValueError:
        return False
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
