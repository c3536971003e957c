"""A user's own password and tokens, and the administrator's list of users."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Response

from daemon.access import accounts, credentials
from daemon.access.permissions import Admin, Reader, RequestContext, config_of
from daemon.access.problems import Problem
from daemon.console.login import client_of, start_session
from daemon.console.rendering import render, see
from daemon.services import listings
from daemon.services.field_types import Code, Id, Secret, Word
from exposure.model.errors import Refused
from registry_schema.database import run
from registry_schema.models.console import ROLES

router = APIRouter()


def _account(context: RequestContext, status: int = 200, **shown: Any) -> Response:
    with context.reading() as connection:
        tokens = run(connection, "access.tokens", account_id=context.id).all()
    values = {"tokens": tokens, "shortest": accounts.SHORTEST_PASSWORD, "secret": None, "is_wrong": False}
    return render(context.request, "account.html", status, **values | shown, here="/account")


@router.get("/account")
def account(context: Reader) -> Response:
    return _account(context)


@router.post("/account/password")
def set_password(context: Reader, new: Annotated[Secret, Form()], old: Annotated[Secret, Form()] = "") -> Response:
    if context.has_password and accounts.verify(context.engine, context.name, old, client_of(context.request)) is None:
        return _account(context, 422, is_wrong=True)
    with context.writing() as connection:
        accounts.set_password(connection, context.id, new)
    return start_session(context.request, context.id, "/account?saved")


@router.post("/account/tokens")
def add_token(context: Reader, label: Annotated[Code, Form()]) -> Response:
    with context.writing() as connection:
        _, secret = credentials.issue(connection, context.id, "token", None, label)
    return _account(context, secret=secret)


@router.post("/account/tokens/{token_id}/revocation")
def revoke_token(context: Reader, token_id: Id) -> Response:
    with context.writing() as connection:
        if not credentials.revoke(connection, token_id, context.id):
            raise Problem(404, f"you have no token {token_id}")
    return see("/account")


def _users(context: RequestContext, status: int = 200, link: str | None = None, fault: str | None = None) -> Response:
    with context.reading() as connection:
        users, operators = run(connection, "access.accounts").all(), listings.rows(connection, context, "operators")
    values = {"users": users, "operators": operators, "roles": ROLES, "link": link, "fault": fault}
    return render(context.request, "users.html", status, **values, here="/users")


def _address(context: RequestContext) -> str:
    return config_of(context.request).public_url or str(context.request.base_url)


@router.get("/users")
def users(context: Admin) -> Response:
    return _users(context)


@router.post("/users")
def add_user(
    context: Admin, name: Annotated[Code, Form()], role: Annotated[Word, Form()], operator: Annotated[Word, Form()] = ""
) -> Response:
    try:
        with context.writing() as connection:
            account_id = accounts.add(connection, name, role, operator or None)
            link = credentials.link_for(connection, account_id, _address(context))
    except Refused as error:
        return _users(context, 422, fault=str(error))
    return _users(context, link=link)


@router.post("/users/{user_id}")
def change_user(
    context: Admin, user_id: Id, action: Annotated[Literal["reset", "disable", "enable"], Form()]
) -> Response:
    if user_id == context.id:
        raise Problem(409, "you would lock yourself out; use the account page, or ask another administrator")
    with context.writing() as connection:
        if action != "reset":
            accounts.set_disabled(connection, user_id, action == "disable")
        link = accounts.reset(connection, user_id, _address(context)) if action == "reset" else None
    return _users(context, link=link)
