import contextlib
import json
import signal
import socket
import time

import pytest

from ncpemu import Client, ErrorCode, RequestError
from tests.support import MS, Server, banged, cli, codes, eventually, request, send


def boards(server):
    with server.client() as client:
        return client.hello()["boards"]


def test_lines_may_be_split_joined_and_ended_in_any_way(server):
    with server.raw() as raw:
        data = (
            b"\xef\xbb\xbf"
            + request("hello", "é").replace(b"\n", b"\r\n\r\n")
            + request("hello", 2)
        )
        for byte in data[:-1]:
            raw.socket.sendall(bytes([byte]))
        raw.socket.shutdown(socket.SHUT_WR)
        first = raw.read()
        assert (first["id"], first["result"]["protocol"], first["result"]["board"]) == (
            "é",
            1,
            "demo",
        )
        assert [raw.read()["id"], raw.read()] == [2, None]


def test_batches_and_notifications(server):
    with server.raw() as raw:
        raw.call("board.create", template="demo")
        quiet = request("clock.advance", None, ns=5).strip()
        parts = [
            quiet,
            request("nope", 1),
            b"7",
            request("trace.vcd", 2),
            request("nope", None),
            request("env.get", 3),
        ]
        raw.socket.sendall(b"[%b]\n" % quiet)
        replies = raw.send(b"[%b]\n" % b",".join(map(bytes.strip, parts)))
        assert [each["id"] for each in replies] == [1, None, 2, 3]
        assert replies[-1]["result"]["time_ns"] == 10


def test_pipelined_replies_come_in_order(client):
    results = client.pipeline(
        [("clock.advance", {"ns": 1})] * 5000 + [("trace.vcd", {}), ("env.get", {})]
    )
    assert [each["time_ns"] for each in results] == [*range(1, 5001), 5000, 5000]


def test_a_private_board_goes_with_its_last_connection(server):
    with server.client() as second:
        with server.client() as first:
            made, kept = first.create()["board"], first.create(keep=True)["board"]
            alone = first.create()["board"]
            first.gpio_set(9, 1, board=made)
            second.board_attach(made)
        eventually(lambda: alone not in boards(server))
        assert second.gpio_get(9)["level"] == 1
    eventually(lambda: made not in boards(server))
    with server.client(board=kept) as client:
        client.board_delete(kept)
        with pytest.raises(RequestError, match="was deleted"):
            client.device_list()
        assert client.create()["board"] not in (made, kept, alone)


@pytest.mark.parametrize("method", ["board.delete", "clock.claim"])
def test_a_shared_board_is_protected(client, method):
    with pytest.raises(RequestError) as caught:
        client.call(method, board="demo")
    assert caught.value.code == ErrorCode.NOT_ALLOWED


def test_events_are_numbered_and_tell_of_each_kind_of_change(server, client):
    with server.client() as watcher:
        board_id = client.hello()["board"]
        watcher.events_subscribe(board=board_id)
        client.i2c_write(0x38, [0x3F, 0x5F])
        events = [watcher.next_event() for _ in range(3)]
        client.board_reset()
        events += [watcher.next_event() for _ in range(5)]
        client.close()
        events.append(watcher.next_event())
    kinds = ["state", "finding", "traffic", "reset", *["state"] * 4, "deleted"]
    assert [(each["seq"], each["type"]) for each in events] == list(enumerate(kinds, 1))


def test_a_realtime_fade_sends_events_with_no_request(client):
    client.create(clock="realtime")
    client.events_subscribe()
    send(client, 0x5F, 0x25, 0xAF, 0xE2)
    eventually(lambda: client.next_event().get("state", {}).get("registers", {}).get("iled") == 15)
    assert not codes(client)


def test_a_realtime_reply_waits_for_the_wall(client):
    client.create(clock="realtime")
    began = time.monotonic()
    client.gpio_sequence([(200 * MS, 9, 1)])
    assert time.monotonic() - began >= 0.2


def test_bunched_packets_cause_no_timing_finding_in_real_time(client):
    client.create(clock="realtime")
    steps = [*banged([0x70, 0x3F]), (0, 4, 0), *[(0, 5, 1), (0, 5, 0)] * 3, (0, 4, 1)]
    client.pipeline([("gpio.set", {"line": line, "level": level}) for _, line, level in steps])
    assert client.device_get("status")["registers"]["iled"] == 31
    assert client.device_get("backlight")["registers"]["level"] == 3
    assert not codes(client)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_cleanly_with_clients_on_a_unix_socket(number, tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "s"
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    with Server("ncp5006", "demo", "--unix", path, env={"NCPEMU_CLOCK": "virtual"}) as server:
        with Client(f"unix:{path}") as client:
            hello = client.hello()
            assert (hello["board"], hello["clock"]) == ("ncp5006", "virtual")
            server.process.send_signal(number)
            assert server.process.wait(30) == 0
        assert (server.stop(), path.exists()) == ("", False)


@pytest.mark.parametrize(("taken", "free"), [("--port", "--http-port"), ("--http-port", "--port")])
def test_a_port_in_use_is_a_one_line_error(server, taken, free):
    result = cli("serve", taken, server.port, free, 0, status=1)
    assert result.stderr == f"Error: cannot listen on {server.address}: address already in use\n"


class TestLimits:
    def test_a_long_message_is_refused_and_the_next_is_served(self, server):
        with server.raw() as raw:
            assert raw.send(b"x" * 3_000_000)["error"]["code"] == ErrorCode.LIMIT
            assert raw.send(b"\n" + request("hello", 7))["id"] == 7

    def test_boards_of_one_connection(self):
        with Server("--no-http") as server, server.client() as client:
            client.pipeline([("board.create", {"template": "ncp5006"})] * 2000)
            with pytest.raises(RequestError, match="limit of 2000"):
                client.create()
            client.board_delete(client.hello()["board"])
            assert client.create()["clock"] == "virtual"

    def test_connections(self):
        resource = pytest.importorskip("resource")
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
        with Server("--no-http") as server, contextlib.ExitStack() as stack:
            for _ in range(2000):
                assert stack.enter_context(server.raw()).call("hello")
            with server.raw() as refused:
                assert "2000 connections" in refused.read()["error"]["message"]

    def test_a_long_sequence_lets_other_boards_go_on_and_is_still_atomic(self, server, client):
        dimmed = {"chip": "NCP5006", "pins": {"en": "high"}, "fb_dimming": {"line": 1}}
        steps = [(MS, 1, 1), (MS, 1, 0)] * 1000
        with server.raw() as slow:
            made = slow.call("board.create", config={"devices": {"x": dimmed}})["board"]
            slow.socket.sendall(request("gpio.sequence", steps=steps, settle_ns=0))

            def time_ns():
                listed = client.board_list()["boards"]
                return next(each["time_ns"] for each in listed if each["board"] == made)

            assert eventually(time_ns) < 2000 * MS
            assert client.env_get(board=made)["time_ns"] == 2000 * MS
            assert slow.read()["result"] == {"time_ns": 2000 * MS}

    def test_findings_are_bounded(self, client):
        buses = {name: {} for name in "abc"}
        client.create({"buses": buses, "devices": {"x": {"chip": "NCP5623B", "bus": "a"}}})
        probes = [{"address": to, "data": [], "bus": bus} for bus in buses for to in range(128)]
        client.pipeline([("i2c.write", each) for each in probes])
        counts = [each["count"] for each in client.findings_list()["findings"]]
        assert (len(counts), sum(counts)) == (257, 3 * 128 - 1)

    def test_a_client_that_floods_and_never_reads_stalls_nobody(self):
        with Server("--no-http") as server, server.raw() as flooder, server.client() as client:
            flooder.call("events.subscribe")
            before_mib = server.resident_mib()
            flood = json.dumps([json.loads(request("board.describe"))] * 1000).encode() + b"\n"
            flooder.socket.settimeout(1)
            with pytest.raises(TimeoutError):
                flooder.socket.sendall(flood * 1500)
            send(client, *range(0x20, 0xA0))
            assert server.resident_mib() - before_mib < 30


def test_the_same_line_twice_reaches_the_board_that_it_names(server):
    with server.raw() as raw:
        named, attached = (raw.call("board.create", template="demo")["board"] for _ in range(2))
        line = request("clock.advance", ns=5, board=named)
        assert [raw.send(line)["result"]["time_ns"] for _ in range(2)] == [5, 10]
        assert raw.call("env.get", board=attached)["time_ns"] == 0
