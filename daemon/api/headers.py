"""The HTTP headers that go with a single site, antenna or building: `ETag`, `If-Match` and `Location`."""

from typing import Annotated

from fastapi import Header, Request, Response
from sqlalchemy import Connection

from daemon.services.etags import EditableTable, etag_of

IfMatch = Annotated[str | None, Header(description="The ETag that you read, or `*`. Without it the answer is 428.")]


def set_record_headers(
    connection: Connection, request: Request, response: Response, table: EditableTable, key: int
) -> None:
    """Gives the response the ETag of the row with that id, and its `Location` if the request has just added it."""
    response.headers["ETag"] = etag_of(connection, table, key)
    if request.method == "POST":
        response.headers["Location"] = f"{request.url.path}/{key}"
