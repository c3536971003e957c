"""A user's own password and tokens, and the administrator's list of users."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Response

from daemon.access import accounts, credentials
from daemon.access.permissions import Admin, Reader, Visit, config_of
from daemon.access.problems import Problem
from daemon.console.login import client_of, start_session
from daemon.console.rendering import render, see
from daemon.services import listings
from daemon.services.field_types import Code, Id, Secret, Word
from exposure.model.errors import Refused
from registry_schema.database import run
from registry_schema.models.console import ROLES

router = APIRouter()


def _account(visit: Visit, status: int = 200, **shown: Any) -> Response:
    with visit.reading() as connection:
        tokens = run(connection, "access.tokens", account_id=visit.id).all()
    values = {"tokens": tokens, "shortest": accounts.SHORTEST_PASSWORD, "secret": None, "is_wrong": False}
    return render(visit.request, "account.html", status, **values | shown, here="/account")


@router.get("/account")
def account(visit: Reader) -> Response:
    return _account(visit)


@router.post("/account/password")
def set_password(visit: Reader, new: Annotated[Secret, Form()], old: Annotated[Secret, Form()] = "") -> Response:
    if visit.has_password and accounts.verify(visit.engine, visit.name, old, client_of(visit.request)) is None:
        return _account(visit, 422, is_wrong=True)
    with visit.writing() as connection:
        accounts.set_password(connection, visit.id, new)
    return start_session(visit.request, visit.id, "/account?saved")


@router.post("/account/tokens")
def add_token(visit: Reader, label: Annotated[Code, Form()]) -> Response:
    with visit.writing() as connection:
        _, secret = credentials.issue(connection, visit.id, "token", None, label)
    return _account(visit, secret=secret)


@router.post("/account/tokens/{token_id}/revocation")
def revoke_token(visit: Reader, token_id: Id) -> Response:
    with visit.writing() as connection:
        if not credentials.revoke(connection, token_id, visit.id):
            raise Problem(404, f"you have no token {token_id}")
    return see("/account")


def _users(visit: Visit, status: int = 200, link: str | None = None, fault: str | None = None) -> Response:
    with visit.reading() as connection:
        users, operators = run(connection, "access.accounts").all(), listings.rows(connection, visit, "operators")
    values = {"users": users, "operators": operators, "roles": ROLES, "link": link, "fault": fault}
    return render(visit.request, "users.html", status, **values, here="/users")


def _address(visit: Visit) -> str:
    return config_of(visit.request).public_url or str(visit.request.base_url)


@router.get("/users")
def users(visit: Admin) -> Response:
    return _users(visit)


@router.post("/users")
def add_user(
    visit: Admin, name: Annotated[Code, Form()], role: Annotated[Word, Form()], operator: Annotated[Word, Form()] = ""
) -> Response:
    try:
        with visit.writing() as connection:
            account_id = accounts.add(connection, name, role, operator or None)
            link = credentials.link_for(connection, account_id, _address(visit))
    except Refused as error:
        return _users(visit, 422, fault=str(error))
    return _users(visit, link=link)


@router.post("/users/{user_id}")
def change_user(
    visit: Admin, user_id: Id, action: Annotated[Literal["reset", "disable", "enable"], Form()]
) -> Response:
    if user_id == visit.id:
        raise Problem(409, "you would lock yourself out; use the account page, or ask another administrator")
    with visit.writing() as connection:
        if action != "reset":
            accounts.set_disabled(connection, user_id, action == "disable")
        link = accounts.reset(connection, user_id, _address(visit)) if action == "reset" else None
    return _users(visit, link=link)
