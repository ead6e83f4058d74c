"""Decide who may ask. The guard stands before every route, so that none can be left open by mistake."""

import hmac
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiEvent

from ...models.messages import reworded, say
from .problems import problem_response

OPEN_PATHS = ("/", "/app.js", "/words.js", "/app.css", "/healthz", "/openapi.json")
"""These hold no bids, and need no token."""
SECURITY_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_WRONG_TOKEN = reworded(
    say("the token is missing or wrong; send it as Authorization: Bearer TOKEN"),
    on_page=say("the token is missing or wrong"),
)


def is_loopback(host: str) -> bool:
    """Return whether a host name or an address can be reached only from this machine."""
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host.lower() == "localhost"


class Guard:
    """ASGI middleware that refuses other sites and wrong tokens, and adds the security headers to every answer."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app = app
        self.token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer a request with its refusal, or else pass it on to the application."""

        async def send_with_headers(event: AsgiEvent) -> None:
            if event["type"] == "http.response.start":
                MutableHeaders(scope=event).update(SECURITY_HEADERS)
            await send(event)

        refusal = self._refusal(scope["path"], Headers(scope=scope)) if scope["type"] == "http" else None
        responder = refusal or self.app
        await responder(scope, receive, send_with_headers)

    def _refusal(self, path: str, headers: Headers) -> JSONResponse | None:
        """Return the answer that refuses this request, or None if it may go on."""
        # Another site can point its own name at this machine. With a token it gains nothing by that.
        if not self.token and not is_loopback(_host_name(headers)):
            return problem_response(headers, 403, say("with no token, the service answers only to localhost"))
        if path in OPEN_PATHS:
            return None
        if _is_from_another_site(headers):
            return problem_response(headers, 403, say("another site's page may not use this service"))
        if self.token and not _bears_token(headers, self.token):
            return problem_response(headers, 401, _WRONG_TOKEN, {"WWW-Authenticate": "Bearer"})
        return None


def _host_name(headers: Headers) -> str:
    """Return the Host header without its port, or nothing if it is malformed."""
    with suppress(ValueError):
        return urlsplit(f"//{headers.get('host', '')}").hostname or ""
    return ""


def _is_from_another_site(headers: Headers) -> bool:
    """Go by what the browser says in Sec-Fetch-Site, and failing that by whether the Origin is this host."""
    site = headers.get("sec-fetch-site")
    if site in ("cross-site", "same-site"):
        return True
    origin = headers.get("origin")
    if site == "same-origin" or origin is None:
        return False
    _, _, origin_host = origin.partition("://")
    return origin_host != headers.get("host", "")


def _bears_token(headers: Headers, token: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    return scheme.lower() == "bearer" and hmac.compare_digest(given.encode("latin-1"), token.encode())
