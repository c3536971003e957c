"""The exception by which a route or a service refuses a request."""

from collections.abc import Mapping

from starlette.exceptions import HTTPException


class Problem(HTTPException):
    """An HTTP status and its cause in words. The API sends it as RFC 9457 JSON, and the console as a page."""

    def __init__(self, status: int, cause: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, cause, headers)
