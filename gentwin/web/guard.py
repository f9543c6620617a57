"""Who may ask, and how much they may send."""

import ipaddress
import secrets
from urllib.parse import urlsplit

from fastapi import HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gentwin.web.api import json_response
from gentwin.web.schemas import MAX_BODY_BYTES

UPLOAD_PATH = "/workbench/uploads"

_COOKIE = "gentwin_token"
# Plotly writes styles into the page, and the report holds its pictures as data.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors "
)
FRAMED_BY_OWN_PAGE = {"content-security-policy": f"{_POLICY}'self'"}
_HEADERS = {
    "cache-control": "no-cache",
    "content-security-policy": f"{_POLICY}'none'",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def require_own_page(request: Request) -> None:
    """For routes that write. Browsers state an Origin with each write, and `Guard` checks it."""
    if request.method != "GET" and "origin" not in request.headers:
        raise HTTPException(403, "A request that writes must state its Origin.")


class Guard:
    """Without a token, Host must be loopback: a web page could point its own name at this port."""

    def __init__(self, app: ASGIApp, token: str | None, streamed: str | None = None) -> None:
        """The route at the path `streamed` reads its own body, under a limit of its own."""
        self._app, self._token, self._streamed = app, token, streamed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if refusal := self._refusal(Request(scope)):
            return await refusal(scope, receive, send_with_headers)
        if scope["path"] == self._streamed:
            return await self._app(scope, receive, send_with_headers)
        body = await _read_body(receive)
        if body is None:
            too_large = _refused(413, f"The request is over the limit of {MAX_BODY_BYTES:,} bytes.")
            return await too_large(scope, receive, send_with_headers)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, receive_again, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self._token and not is_loopback(_host_name(host)):
            return _refused(403, "The Host header must be localhost or a loopback address.")
        if origin is not None and origin.lower() not in (
            f"http://{host.lower()}",
            f"https://{host.lower()}",
        ):
            return _refused(403, "Requests from another Origin are refused.")
        if not self._token:
            return None
        if request.scope["path"] == "/" and self._is_token(request.query_params.get("token", "")):
            welcome = RedirectResponse("/", 303)  # and the token leaves the address bar
            welcome.set_cookie(_COOKIE, self._token, httponly=True, samesite="lax")
            return welcome
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if self._is_token(bearer) or self._is_token(request.cookies.get(_COOKIE, "")):
            return None
        refusal = _refused(401, "Send `Authorization: Bearer TOKEN`, or open /?token=TOKEN.")
        refusal.headers["www-authenticate"] = "Bearer"
        return refusal

    def _is_token(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(errors="replace"), (self._token or "").encode())


def _host_name(header: str) -> str:
    try:
        return "" if "@" in header else urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _refused(status_code: int, cause: str) -> Response:
    return json_response({"error": cause}, status_code)


async def _read_body(receive: Receive) -> bytes | None:
    """None once it passes the limit, whatever length it declared."""
    body, more = bytearray(), True
    while more:
        message = await receive()
        body += message.get("body", b"")
        more = message.get("more_body", False)
        if len(body) > MAX_BODY_BYTES:
            return None
    return bytes(body)
