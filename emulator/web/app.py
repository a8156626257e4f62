"""The routes of the HTTP port."""

import contextlib
import socket
from collections.abc import AsyncIterator, Collection
from functools import partial
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from ncpemu.devices.rules import DARK_REASONS
from ncpemu.host.boards import Host
from ncpemu.server.connection import Connection
from ncpemu.telemetry import metrics
from ncpemu.web.guard import Guard
from ncpemu.web.websocket import converse

_STATIC = Path(__file__).parent / "static"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@contextlib.asynccontextmanager
async def serving_http(
    host: Host,
    listener: socket.socket,
    peers: set[Connection],
    hosts: Collection[str] = (),
    mqtt: metrics.MqttHealth | None = None,
) -> AsyncIterator[None]:
    guard = Guard(host.token, hosts, listener.getsockname()[1])
    collector = metrics.Metrics(host, mqtt)

    async def scrape(_: web.Request) -> web.Response:
        return web.Response(body=collector.render(), headers={"Content-Type": metrics.CONTENT_TYPE})

    async def reasons(_: web.Request) -> web.Response:
        return web.json_response(DARK_REASONS)

    app = web.Application(middlewares=[guard.check])
    app.on_response_prepare.append(guard.prepare)
    app.router.add_get("/healthz", _fixed(b"ok\n", "text/plain"))
    app.router.add_get("/metrics", scrape)
    app.router.add_get("/ws", partial(converse, host, peers))
    app.router.add_get("/static/dark-reasons.json", reasons)
    for path in _STATIC.iterdir():  # read now, so that no request names a file
        if path.suffix in _TYPES:
            route = "/" if path.name == "index.html" else f"/static/{path.name}"
            app.router.add_get(route, _fixed(path.read_bytes(), _TYPES[path.suffix]))
    # No access log: a URL may hold the token.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.2, handler_cancellation=True)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        await runner.cleanup()


def _fixed(body: bytes, content_type: str) -> Handler:
    async def respond(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    return respond
