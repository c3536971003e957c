"""Signing in and out, and the choice of language."""

from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from daemon.access import accounts, credentials
from daemon.access.permissions import OPEN, SESSION_COOKIE, engine_of
from daemon.api.request_models import Language
from daemon.console import i18n
from daemon.console.rendering import local, render, see, set_cookie
from daemon.services.field_types import Secret, Text, Word

router = APIRouter(dependencies=[OPEN])
_YEAR_S = 365 * 86400


def start_session(request: Request, account_id: int, then: str) -> Response:
    with engine_of(request).begin() as connection:
        credentials.spend(connection, "session", request.cookies.get(SESSION_COOKIE, ""))
        _, secret = credentials.issue(connection, account_id, "session", credentials.SESSION_LIFE)
    response = see(local(then))
    set_cookie(request, response, SESSION_COOKIE, secret)
    return response


def client_of(request: Request) -> str:
    return request.client.host if request.client else ""


@router.get("/sign-in")
def sign_in_form(request: Request, then: Text = "/") -> Response:
    return render(request, "sign_in.html", then=then, name="", fault=None)


@router.post("/sign-in")
def sign_in(
    request: Request,
    name: Annotated[Word, Form()] = "",
    password: Annotated[Secret, Form()] = "",
    then: Annotated[Text, Form()] = "/",
) -> Response:
    try:
        account_id = accounts.verify(engine_of(request), name, password, client_of(request))
    except accounts.TooManyAttempts:
        minutes = accounts.WINDOW.seconds // 60
        return render(request, "sign_in.html", 429, then=then, name=name, fault="attempts", wait_minutes=minutes)
    if account_id is None:
        return render(request, "sign_in.html", 403, then=then, name=name, fault="password")
    return start_session(request, account_id, then)


@router.get("/welcome")
def follow_link(request: Request, key: Secret = "") -> Response:
    with engine_of(request).begin() as connection:
        account_id = credentials.spend(connection, "link", key)
    if account_id is None:
        return render(request, "sign_in.html", 403, then="/", name="", fault="link", here="/sign-in")
    return start_session(request, account_id, "/")


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    with engine_of(request).begin() as connection:
        credentials.spend(connection, "session", request.cookies.get(SESSION_COOKIE, ""))
    response = see("/sign-in")
    response.delete_cookie(SESSION_COOKIE)
    return response


@router.get("/language")
def choose_language(request: Request, code: Language = "en", then: Text = "/") -> Response:
    response = see(local(then))
    set_cookie(request, response, i18n.COOKIE, code, _YEAR_S)
    return response
