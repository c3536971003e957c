"""Renders a template for one request."""

import secrets
from functools import cache
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from daemon.access import permissions
from daemon.console import charts, i18n
from registry_schema.database import run
from workers.i18n.catalogues import language_tag, languages
from workers.i18n.translator import language_name


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    with permissions.engine_of(request).connect() as connection:
        rules = run(connection, "services.rules").one()
    return _render(request, template, status, rules, values)


def translator_for(request: Request, time_zone: str = "UTC") -> i18n.PageTranslator:
    """A translator into the request's language."""
    return i18n.PageTranslator(i18n.language_of(request), ZoneInfo(time_zone))


def see(path: str) -> Response:
    return RedirectResponse(path, 303)


def local(path: str) -> str:
    """A path to go on to, which must not lead to another site."""
    return path if path.startswith("/") and path[1:2] not in ("/", "\\") and path.isprintable() else "/"


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None = None) -> None:
    is_secure = request.url.scheme == "https" or (permissions.config_of(request).public_url or "").startswith("https:")
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="lax", secure=is_secure)


def reply_to(request: Request, problem: HTTPException) -> Response:
    status = problem.status_code
    if status == 401 and not _is_part(request):
        return see("/sign-in?" + urlencode({"then": _here(request)}))
    values = {"code": status, "cause": problem.detail if problem.detail != HTTPStatus(status).phrase else None}
    try:
        response = render(request, "error.html", status, **values)
    except SQLAlchemyError:
        response = _render(request, "error.html", status, None, values)
    response.headers.update(problem.headers or {})
    return response


def _render(request: Request, template: str, status: int, rules: Any, values: dict[str, Any]) -> Response:
    translator, known = (
        translator_for(request, rules.time_zone if rules else "UTC"),
        permissions.browser_secret(request),
    )
    secret, context = known or secrets.token_urlsafe(32), getattr(request.state, "context", None)
    common = {
        name: getattr(translator, name) for name in ("term", "number", "quotient", "percent", "day", "moment")
    } | {
        "_": translator.gettext,
        "ngettext": translator.ngettext,
        "pgettext": translator.pgettext,
        "languages": {language: language_name(language) for language in languages()},
        "translator": translator,
        "request": request,
        "here": _here(request),
        "context": context,
        "may_write": context is not None and context.role != "viewer",
        "rules": rules,
        "csrf": permissions.form_token(secret),
        "tile_url": permissions.config_of(request).tile_url or "",
        "tile_credit": permissions.config_of(request).tile_credit,
        "layout": "part.html" if _is_part(request) else "base.html",
        "with_query": lambda **changes: "?" + urlencode(dict(request.query_params) | changes),
    }
    response = HTMLResponse(_templates().get_template(template).render(common | values), status)
    if not known:
        set_cookie(request, response, permissions.GUEST_COOKIE, secret)
    return response


def _here(request: Request) -> str:
    if request.method != "GET":
        return "/"
    return request.url.path + (f"?{request.url.query}" if request.url.query else "")


def _is_part(request: Request) -> bool:
    """The page's script asks for a part, to put in a panel."""
    return "x-part" in request.headers


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("daemon.console"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(drawings=charts, language_tag=language_tag)
    return environment
