"""Who may use the HTTP port: not a page of another origin, and not anyone without the token."""

import hmac
import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from ncpemu.host.session import token_matches

_SAFE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_TOKEN_FORM = """<!doctype html><html lang="en"><title>ncpemu</title>
<meta name="viewport" content="width=device-width"><meta name="color-scheme" content="dark">
<form action="/"><label>This server needs its token:
<input name="token" type="password" autofocus></label> <button>Open</button></form></html>
"""


class Guard:
    """Decides which HTTP requests are let in."""

    def __init__(self, token: str | None, hosts: Collection[str], port: int) -> None:
        self._token = token
        self._hosts = {host.lower() for host in hosts}
        # Browsers send a cookie to every port of a host, so it is not the token itself.
        self._cookie_name = f"ncpemu-{port}"
        self._cookie = hmac.new((token or "").encode(), b"dashboard", "sha256").hexdigest()

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path != "/healthz":
            self._check_source(request)
            self._check_token(request)
        return await handler(request)

    async def prepare(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_SAFE_HEADERS)
        if self._token and token_matches(self._token, request.query.get("token")):
            cookie = f"{self._cookie_name}={self._cookie}; Path=/; HttpOnly; SameSite=Strict"
            response.headers["Set-Cookie"] = cookie

    def _check_source(self, request: web.Request) -> None:
        host = request.headers.get("Host", "localhost").lower()
        origin = request.headers.get("Origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
            foreign = origin is not None and urlsplit(origin).netloc.lower() != host
        except ValueError:
            raise web.HTTPBadRequest(text="Host or Origin is malformed.\n") from None
        if not self._is_own_name(name):
            raise web.HTTPForbidden(text="Unknown Host. Start the server with --allow-host.\n")
        if foreign:
            raise web.HTTPForbidden(text="A page of another origin may not use this server.\n")

    def _is_own_name(self, name: str) -> bool:
        """Anyone can point a public name at this server, but not an address or a bare name."""
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return "." not in name or name.endswith(".localhost") or name in self._hosts
        return True

    def _check_token(self, request: web.Request) -> None:
        if self._token is None:
            return
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        if not (
            (scheme.lower() == "bearer" and token_matches(self._token, bearer.strip()))
            or token_matches(self._token, request.query.get("token"))
            or token_matches(self._cookie, request.cookies.get(self._cookie_name))
        ):
            headers = {"WWW-Authenticate": "Bearer"}
            raise web.HTTPUnauthorized(text=_TOKEN_FORM, content_type="text/html", headers=headers)
