"""The pages that need no session: signing in by password or by a one-time link, signing out, choosing a language.

A parameter named `then` is the path to go on to afterwards.
"""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from daemon.access import accounts, credentials
from daemon.access.permissions import OPEN, SESSION_COOKIE, engine_of
from daemon.api.request_models import Language
from daemon.console import i18n
from daemon.console.rendering import local_path, redirect, render, set_cookie
from daemon.services.field_types import Secret, ShortText, Text

router = APIRouter(dependencies=[OPEN])
_YEAR_S = 365 * 86400


def start_session(request: Request, account_id: int, then: str) -> Response:
    """A redirection to `then` that carries a new session's cookie. The browser's former session ends."""
    with engine_of(request).begin() as connection:
        credentials.consume(connection, "session", request.cookies.get(SESSION_COOKIE, ""))
        _, secret = credentials.issue(connection, account_id, "session", credentials.SESSION_LIFETIME)
    response = redirect(local_path(then))
    set_cookie(request, response, SESSION_COOKIE, secret)
    return response


def client_address(request: Request) -> str:
    """The IP address by which attempts to sign in are counted."""
    return request.client.host if request.client else ""


@router.get("/sign-in")
def sign_in_form(request: Request, then: Text = "/") -> Response:
    """The empty form."""
    return render(request, "sign_in.html", then=then, name="", fault=None)


@router.post("/sign-in")
def sign_in(
    request: Request,
    name: Annotated[ShortText, Form()] = "",
    password: Annotated[Secret, Form()] = "",
    then: Annotated[Text, Form()] = "/",
) -> Response:
    """Starts a session if the password is right, and otherwise shows the form again with the fault."""
    try:
        account_id = accounts.verify(engine_of(request), name, password, client_address(request))
    except accounts.TooManyAttempts:
        minutes = accounts.ATTEMPT_WINDOW.seconds // 60
        return render(request, "sign_in.html", 429, then=then, name=name, fault="attempts", wait_minutes=minutes)
    if account_id is None:
        return render(request, "sign_in.html", 403, then=then, name=name, fault="password")
    return start_session(request, account_id, then)


@router.get("/welcome")
def follow_link(request: Request, key: Secret = "") -> Response:
    """Starts a session for the holder of a one-time link, and uses the link up."""
    with engine_of(request).begin() as connection:
        account_id = credentials.consume(connection, "link", key)
    if account_id is None:
        return render(request, "sign_in.html", 403, then="/", name="", fault="link", here="/sign-in")
    return start_session(request, account_id, "/")


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    """Ends the browser's session."""
    with engine_of(request).begin() as connection:
        credentials.consume(connection, "session", request.cookies.get(SESSION_COOKIE, ""))
    response = redirect("/sign-in")
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/language")
def choose_language(request: Request, code: Language = "en", then: Text = "/") -> Response:
    """Keeps the chosen language in a cookie for a year."""
    response = redirect(local_path(then))
    set_cookie(request, response, i18n.COOKIE, code, _YEAR_S)
    return response
