"""Builds the console's responses: a page from a template, a redirection, or the page for an error.

Every template gets the values of `_common_values`, among them `_`, which translates a text. A page's script can ask
for a part of a page, to show in a panel; the template then extends `part.html` in place of `base.html`.
"""

import secrets
from collections.abc import Mapping
from functools import cache
from http import HTTPStatus
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from daemon.access import permissions
from daemon.console import charts, i18n
from daemon.services.status import RulesInForce, rules_in_force
from exposure.model.doubts import ACCURATE_FROM
from workers.i18n.catalogues import language_tag, languages
from workers.i18n.stored_texts import stored, translated
from workers.i18n.translator import language_name


def render(request: Request, template: str, status: int = 200, /, **values: object) -> Response:
    """The page that a template gives with these values, in the request's language."""
    with permissions.engine_of(request).connect() as connection:
        rules = rules_in_force(connection)
    return _render(request, template, status, rules, values)


def translator_for(request: Request, time_zone: str = "UTC") -> i18n.PageTranslator:
    """A translator into the request's language."""
    return i18n.PageTranslator(i18n.language_of(request), ZoneInfo(time_zone))


def redirect(path: str) -> Response:
    """A 303, which sends the browser on to GET the path."""
    return RedirectResponse(path, 303)


def local_path(path: str) -> str:
    """The path if it stays on this host, and otherwise `/`. A browser takes `//host` and `/\\host` for another host."""
    return path if path.startswith("/") and path[1:2] not in ("/", "\\") and path.isprintable() else "/"


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None = None) -> None:
    """Sets a cookie that no script can read. Without `seconds`, it lasts until the browser closes."""
    is_secure = request.url.scheme == "https" or (permissions.config_of(request).public_url or "").startswith("https:")
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="lax", secure=is_secure)


def error_page(request: Request, problem: HTTPException) -> Response:
    """The page for a refused or failed request. One who is not signed in is sent to sign in, and then back."""
    status = problem.status_code
    if status == 401 and not _is_part(request):
        return redirect("/sign-in?" + urlencode({"then": _return_path(request)}))
    cause = translated(stored(problem.detail), translator_for(request))
    is_bare = cause == HTTPStatus(status).phrase
    values = {"code": status, "cause": None if is_bare else cause, "is_english": cause == problem.detail}
    try:
        response = render(request, "error.html", status, **values)
    except SQLAlchemyError:
        # The error may be that the database is down.
        response = _render(request, "error.html", status, None, values)
    response.headers.update(problem.headers or {})
    return response


def _render(
    request: Request, template: str, status: int, rules: RulesInForce | None, values: Mapping[str, object]
) -> Response:
    """Renders the page. A browser with no cookie yet gets a guest's, on which the forms' CSRF token rests."""
    known_secret = permissions.browser_secret(request)
    secret = known_secret or secrets.token_urlsafe(32)
    html = _templates().get_template(template).render({**_common_values(request, rules, secret), **values})
    response = HTMLResponse(html, status)
    if not known_secret:
        set_cookie(request, response, permissions.GUEST_COOKIE, secret)
    return response


def _common_values(request: Request, rules: RulesInForce | None, browser_secret: str) -> Mapping[str, object]:
    """What every template can use. `context` is None for one who is not signed in."""
    translator = translator_for(request, rules.time_zone if rules else "UTC")
    context, config = getattr(request.state, "context", None), permissions.config_of(request)
    return {
        "translator": translator,
        "_": translator.gettext,
        "ngettext": translator.ngettext,
        "pgettext": translator.pgettext,
        "term": translator.term,
        "terms": translator.terms,
        "number": translator.number,
        "quotient": translator.quotient,
        "percent": translator.percent,
        "day": translator.day,
        "moment": translator.moment,
        "languages": {language: language_name(language) for language in languages()},
        "request": request,
        "here": _return_path(request),
        "with_query": lambda **changes: "?" + urlencode(dict(request.query_params) | changes),
        "context": context,
        "may_write": context is not None and context.role != "viewer",
        "csrf": permissions.csrf_token(browser_secret),
        "rules": rules,
        "tile_url": config.tile_url or "",
        "tile_credit": config.tile_credit,
        "layout": "part.html" if _is_part(request) else "base.html",
    }


def _return_path(request: Request) -> str:
    """Where to come back to after signing in or choosing a language. Only a GET can be repeated."""
    if request.method != "GET":
        return "/"
    return request.url.path + (f"?{request.url.query}" if request.url.query else "")


def _is_part(request: Request) -> bool:
    """Whether a script asks for the content alone, to show in a panel."""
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
    environment.globals.update(accurate_from=ACCURATE_FROM, charts=charts, language_tag=language_tag)
    return environment
