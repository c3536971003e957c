"""What every request and reply passes through: the limit on a body's size, and the security headers."""

import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as Event

from daemon.access.problems import Problem
from daemon.config import Config
from readers.files.messages import Message

_MIB = 2**20
# The paths that take a file. Any other request may have 1 MiB.
_UPLOAD_PATHS = re.compile(r"(/api/v1)?/(imports|protocols)|/sites/\d+/protocols")


class SecurityMiddleware:
    """ASGI middleware that refuses an oversized body with 413, and adds each security header that a reply lacks."""

    def __init__(self, app: ASGIApp, config: Config) -> None:
        self._app, self._upload_mib = app, config.upload_limit_mib
        tiles = urlsplit(config.tile_url or "")
        # Leaflet puts a subdomain in place of {s}.
        tile_source = f" {tiles.scheme}://{tiles.netloc.replace('{s}', '*')}" if tiles.netloc else ""
        self._headers = {
            "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
            f"img-src 'self' data:{tile_source}; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "strict-origin-when-cross-origin",
            "Cross-Origin-Opener-Policy": "same-origin",
            "Cache-Control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        limit_mib = self._upload_mib if _UPLOAD_PATHS.fullmatch(scope["path"]) else 1
        content_length, received_bytes = Headers(scope=scope).get("content-length", ""), 0

        async def receive_within_limit() -> Event:
            nonlocal received_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            if max(received_bytes, int(content_length) if content_length.isdecimal() else 0) > limit_mib * _MIB:
                raise Problem(413, Message("the request is larger than {size} MiB", size=limit_mib))
            return message

        async def send_with_headers(message: Event) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, receive_within_limit, send_with_headers)
