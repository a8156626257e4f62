import json
import socket

import aiohttp
import pytest

from ncpemu import AsyncClient, ErrorCode, RequestError
from ncpemu.cli.serve import warn_if_open
from tests.support import Server, cli, fetch, request

TOKEN = 's3cret "quoted"'
ROUTES = ["/", "/metrics", "/ws", "/static/main.js", "/static/dark-reasons.json", "/nope"]


@pytest.fixture(scope="module")
def guarded():
    with Server("--allow-host=leds.example", env={"NCPEMU_TOKEN": TOKEN}) as server:
        yield server
    assert "s3cret" not in server.log + server.ready


async def test_the_socket_needs_the_token(guarded):
    with guarded.raw() as raw:
        for line in (request("device.list"), request("hello"), request("hello", token="é")):
            assert raw.send(line)["error"]["code"] == ErrorCode.UNAUTHORIZED
        assert raw.call("hello", token=TOKEN)["board"] == "demo"
    with pytest.raises(RequestError, match="needs a token"):
        guarded.client()
    async with AsyncClient(guarded.address, token=TOKEN) as client:
        assert await client.device_list()
    assert "keypad" in cli("status", "--address", guarded.address, "--token", TOKEN).stdout
    cli("health", "--port", guarded.port, "--token", TOKEN)


def test_every_route_but_health_needs_the_token(guarded):
    assert fetch(f"{guarded.url}/healthz")[0] == 200
    for route in ROUTES:
        assert fetch(guarded.url + route, Authorization="Bearer wrong")[0] == 401
        assert fetch(guarded.url + route, Authorization=f"Bearer {TOKEN}")[0] != 401


def test_a_token_in_the_url_becomes_a_cookie_that_does_not_hold_it(guarded):
    status, _, headers = fetch(f"{guarded.url}/?token=s3cret+%22quoted%22")
    assert status == 200
    assert "s3cret" not in headers["Set-Cookie"]
    assert fetch(f"{guarded.url}/metrics", Cookie=headers["Set-Cookie"].split(";")[0])[0] == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "other.example"}, 403),
        ({"Host": "leds.example"}, 200),
        ({"Host": "ncpemu:5624"}, 200),
        ({"Host": "["}, 400),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin(guarded, headers, status):
    assert fetch(f"{guarded.url}/metrics", Authorization=f"Bearer {TOKEN}", **headers)[0] == status


async def test_the_websocket_speaks_the_protocol_to_its_own_origin_only(server):
    async with aiohttp.ClientSession() as session:
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await session.ws_connect(f"{server.url}/ws", origin="http://other.example")
        async with session.ws_connect(f"{server.url}/ws", origin=server.url) as link:
            await link.send_str(json.dumps(json.loads(request("hello")), indent=2))
            assert (await link.receive_json())["result"]["protocol"] == 1


@pytest.mark.parametrize("path", ["/", "/" + "a" * 1_500_000], ids=["short", "long"])
def test_a_socket_that_speaks_http_is_dropped(server, client, path):
    body = request("gpio.set", line=9, level=1, board=client.hello()["board"])
    with server.raw() as raw:
        raw.socket.sendall(f"POST {path} HTTP/1.1\r\nHost: here\r\n\r\n".encode() + body)
        while reply := raw.read():
            assert "error" in reply
    assert client.gpio_get(9)["level"] == 0


def test_no_request_reads_a_file(server, client, tmp_path):
    (tmp_path / "board.yaml").write_text("devices: {x: {chip: NCP5623B}}")
    for params in (
        {"template": str(tmp_path / "board.yaml")},
        {"config": str(tmp_path / "board.yaml")},
    ):
        with pytest.raises(RequestError):
            client.call("board.create", **params)
    assert fetch(f"{server.url}/static/..%2Fapp.py")[0] == 404


def test_listening_beyond_loopback_with_no_token_is_warned_of(caplog):
    with socket.socket() as unbound:  # its address is 0.0.0.0, and nothing can reach it
        warn_if_open(unbound, "token")
        assert not caplog.text
        warn_if_open(unbound, None)
    assert "no token" in caplog.text
