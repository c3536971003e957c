"""The answers that only the API gives. The records that it shares with the console are in `daemon.services.models`."""

from pydantic import BaseModel


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str


class Me(BaseModel):
    """The user whose token or session made the request."""

    name: str
    role: str
    operator: str | None
