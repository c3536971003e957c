"""The account page, with a user's own password and API tokens; and the administrator's page of all users."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Response

from daemon.access import accounts, credentials
from daemon.access.permissions import Admin, Reader, RequestContext, config_of
from daemon.access.problems import Problem
from daemon.console.login import client_address, start_session
from daemon.console.rendering import redirect, render
from daemon.services import listings
from daemon.services.field_types import Code, Id, Secret, ShortText
from exposure.model.errors import Refused
from registry_schema.models.console import ROLES

router = APIRouter()


@router.get("/account")
def account_page(context: Reader) -> Response:
    """The form for a new password, and the user's tokens."""
    return _render_account(context)


@router.post("/account/password")
def set_password(context: Reader, new: Annotated[Secret, Form()], old: Annotated[Secret, Form()] = "") -> Response:
    """Sets the user's password, given the old one if there is one. That ends every session, so a new one starts."""
    client = client_address(context.request)
    if context.has_password and accounts.verify(context.engine, context.name, old, client) is None:
        return _render_account(context, 422, is_password_wrong=True)
    with context.writing() as connection:
        accounts.set_password(connection, context.id, new)
    return start_session(context.request, context.id, "/account?saved")


@router.post("/account/tokens")
def add_token(context: Reader, label: Annotated[Code, Form()]) -> Response:
    """Issues an API token that lasts until it is revoked, and shows it this once."""
    with context.writing() as connection:
        _, secret = credentials.issue(connection, context.id, "token", None, label)
    return _render_account(context, new_token=secret)


@router.post("/account/tokens/{token_id}/revocation")
def revoke_token(context: Reader, token_id: Id) -> Response:
    """Revokes one of the user's own tokens."""
    with context.writing() as connection:
        if not credentials.revoke(connection, token_id, context.id):
            raise Problem(404, f"you have no token {token_id}")
    return redirect("/account")


@router.get("/users")
def users_page(context: Admin) -> Response:
    """All users, and the form that adds one."""
    return _render_users(context)


@router.post("/users")
def add_user(
    context: Admin,
    name: Annotated[Code, Form()],
    role: Annotated[ShortText, Form()],
    operator: Annotated[ShortText, Form()] = "",
) -> Response:
    """Adds a user, and shows the one-time link to pass on."""
    try:
        with context.writing() as connection:
            link = accounts.invite(connection, name, role, operator or None, _console_url(context))
    except Refused as error:
        return _render_users(context, 422, fault=str(error))
    return _render_users(context, link=link)


@router.post("/users/{user_id}")
def change_user(
    context: Admin, user_id: Id, action: Annotated[Literal["reset", "disable", "enable"], Form()]
) -> Response:
    """Resets another user's password and shows a new link, or disables or enables that user."""
    if user_id == context.id:
        raise Problem(409, "you would lock yourself out; use the account page, or ask another administrator")
    link = None
    with context.writing() as connection:
        if action == "reset":
            link = accounts.reset(connection, user_id, _console_url(context))
        else:
            accounts.set_disabled(connection, user_id, action == "disable")
    return _render_users(context, link=link)


def _render_account(
    context: RequestContext, status: int = 200, new_token: str | None = None, is_password_wrong: bool = False
) -> Response:
    with context.reading() as connection:
        tokens = credentials.tokens(connection, context.id)
    return render(
        context.request,
        "account.html",
        status,
        tokens=tokens,
        new_token=new_token,
        is_password_wrong=is_password_wrong,
        min_password_length=accounts.MIN_PASSWORD_LENGTH,
        here="/account",
    )


def _render_users(
    context: RequestContext, status: int = 200, link: str | None = None, fault: str | None = None
) -> Response:
    with context.reading() as connection:
        users, operators = accounts.users(connection), listings.operators(connection, context).items
    values = {"users": users, "operators": operators, "roles": ROLES, "link": link, "fault": fault}
    return render(context.request, "users.html", status, **values, here="/users")


def _console_url(context: RequestContext) -> str:
    """The address with which a one-time link begins."""
    return config_of(context.request).public_url or str(context.request.base_url)
