import json
import re
import signal
import socket
import time

import pytest
from pytest import approx

from tests.peers import Subscriber, mosquitto, retained
from tests.support import KEYPAD_A, Server, amps, cli, eventually, fetch, free_port, run, send, tool

STATUS, RGB, KEYPAD = "ncpemu/status", "ncpemu/demo/status/state", "ncpemu/demo/keypad/state"


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def broker(port, tmp_path):
    with mosquitto(tmp_path, port) as process:
        yield process


@pytest.fixture
def server(port):
    with Server("--mqtt", f"mqtt://127.0.0.1:{port}") as running:
        yield running


def step(subscriber):
    return subscriber.state(RGB).get("registers", {}).get("iled")


def keypad_is_lit(port):
    state = json.loads(retained(port).get(KEYPAD, "null"))
    return state and amps(state) == approx(KEYPAD_A)


def test_state_is_retained_and_findings_are_not(port, broker, server):
    with Subscriber(port) as subscriber, server.client() as client:
        client.gpio_set(9, 1)
        client.i2c_write(0x38, [0x3F, 0x5F])
        assert (
            eventually(lambda: subscriber.state("ncpemu/demo/findings"))["code"]
            == "i2c-byte-dropped"
        )
        eventually(lambda: keypad_is_lit(port))
        kept = retained(port)
        assert json.loads(kept[KEYPAD]) | {"time_ns": 0} == client.device_get("keypad") | {
            "time_ns": 0
        }
    assert (kept[STATUS], len(kept)) == ("online", 5)
    server.stop()
    assert retained(port) == {STATUS: "offline"}


def test_a_fade_is_published_with_no_request_and_the_rate_is_limited(port, broker, server):
    with Subscriber(port) as subscriber, server.client() as client:
        eventually(lambda: step(subscriber) == 0)
        began = time.monotonic()
        send(client, *[0x21, 0x22] * 300, 0x25, 0xB9, 0xE2)
        eventually(lambda: step(subscriber) == 25)
        assert len(subscriber.on(RGB)) <= 3 + 10 * (time.monotonic() - began)


def test_the_last_will_and_the_leftovers_of_a_crash(port, broker, server):
    with server.client() as client:
        topic = f"ncpemu/{client.create('ncp5006')['board']}/backlight/state"
        eventually(lambda: topic in retained(port))
        server.process.kill()
    eventually(lambda: retained(port)[STATUS] == "offline")
    with Server(env={"NCPEMU_MQTT": f"mqtt://127.0.0.1:{port}"}):
        eventually(lambda: topic not in retained(port))
        eventually(lambda: len(retained(port)) == 5)


def test_names_stay_in_their_level_and_topics_go_with_their_board(port, broker, server):
    with server.client() as client:
        client.create({"name": "a/#", "devices": {"+%": {"chip": "NCP5623B"}}})
        eventually(lambda: "ncpemu/a%2F%23-1/%2B%25/state" in retained(port))
    eventually(lambda: len(retained(port)) == 5)


def test_a_broker_that_starts_late_is_killed_and_returns(port, server, tmp_path):
    with server.client() as client:
        client.gpio_set(9, 1)
        assert "ncpemu_mqtt_connected 0.0" in fetch(f"{server.url}/metrics")[1]
        for _ in range(2):
            with mosquitto(tmp_path, port):
                eventually(lambda: keypad_is_lit(port))
                assert "ncpemu_mqtt_connected 1.0" in fetch(f"{server.url}/metrics")[1]
            send(client, 0x3F)


def test_a_stalled_broker_does_not_hold_up_the_socket(port, broker, server):
    eventually(lambda: RGB in retained(port))
    broker.send_signal(signal.SIGSTOP)
    with server.client() as client:
        send(client, *[0x21, 0x22] * 500)
        client.gpio_set(9, 1)
    broker.send_signal(signal.SIGCONT)
    eventually(lambda: keypad_is_lit(port))


@pytest.mark.parametrize(
    ("password", "trusted", "connects"),
    [("p%40ss", True, 1), ("wr0ng", True, 0), ("p%40ss", False, 0)],
)
def test_tls_and_credentials_which_are_never_logged(port, tmp_path, password, trusted, connects):
    key, cert, users = tmp_path / "key", tmp_path / "cert", tmp_path / "users"
    subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    run(
        tool("openssl"),
        "req",
        "-x509",
        "-nodes",
        "-newkey",
        "rsa:2048",
        "-keyout",
        key,
        "-out",
        cert,
        *subject,
    )
    run(tool("mosquitto_passwd", "mosquitto"), "-b", "-c", users, "someone", "p@ss")
    env = {"NCPEMU_MQTT": f"mqtts://someone:{password}@127.0.0.1:{port}"}
    with (
        mosquitto(tmp_path, port, f"certfile {cert}\nkeyfile {key}\npassword_file {users}"),
        Server(env=env | ({"SSL_CERT_FILE": str(cert)} if trusted else {})) as server,
    ):
        first = server.process.stderr.readline()
    assert ("connected to" in first) == connects
    assert not any(each in first + server.log for each in ("someone", "p@ss", password))


@pytest.mark.parametrize(
    "url", ["http://u:secret@h", "mqtt://u:secret/x@h", "mqtt://u:secret@h:port", "mqtt://"]
)
def test_a_bad_url_is_not_repeated(url):
    error = cli("serve", "--port=0", "--no-http", "--mqtt", url, status=1).stderr
    assert "should be mqtt://" in error
    assert "secret" not in error


def metric(server, name):
    return float(re.search(rf"(?m)^ncpemu_mqtt_{name} (.*)", fetch(f"{server.url}/metrics")[1])[1])


def restricted(folder, port, setting):
    return mosquitto(folder, port, f"allow_anonymous true\n{setting}")


def test_what_an_acl_drops_is_counted_and_logged_once(port, tmp_path, server):
    (tmp_path / "acl").write_text("topic read #\n")
    with restricted(tmp_path, port, f"acl_file {tmp_path}/acl"):
        eventually(lambda: metric(server, "connected"))
        eventually(lambda: metric(server, "failures_total") >= 5)
        assert metric(server, "published_total") == 0
        assert server.stop().count("is lost: Not authorized") == 1


def test_a_packet_that_is_too_large_is_reported_and_costs_no_connection(port, tmp_path):
    with (
        restricted(tmp_path, port, "max_packet_size 300"),
        Server("--mqtt", f"mqtt://127.0.0.1:{port}") as server,
    ):
        eventually(lambda: metric(server, "failures_total") >= 4)
        log = server.stop()
    assert (log.count("connected to"), log.count("300 bytes at most")) == (1, 1)


@pytest.mark.parametrize(
    "setting", ["retain_available false", "max_qos 0", "allow_zero_length_clientid false"]
)
def test_it_works_with_what_the_broker_allows(port, tmp_path, setting):
    with (
        restricted(tmp_path, port, setting),
        Subscriber(port) as subscriber,
        Server("--mqtt", f"mqtt://127.0.0.1:{port}") as server,
    ):
        assert eventually(lambda: subscriber.state(KEYPAD))["chip"] == "NCP5006"
        assert metric(server, "failures_total") == 0


@pytest.mark.system
def test_an_old_broker_that_accepts_and_then_drops_is_tried_ever_later():
    accepted, hellos = [], []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        url = f"mqtt://127.0.0.1:{listener.getsockname()[1]}"
        with Server("--mqtt", url, "--mqtt-client-id", "bench-7"):
            while len(accepted) < 3:
                with listener.accept()[0] as peer:
                    hellos.append(hello := peer.recv(4096))
                    is_old = b"MQTT\x04" in hello
                    peer.sendall(bytes([0x20, 2, 0, 0 if is_old else 1]))
                    if is_old:
                        assert b"online" in peer.recv(4096)
                        accepted.append(time.monotonic())
    assert all(b"bench-7" in each for each in hellos)
    assert accepted[2] - accepted[1] >= 1  # the third of the waits 0.25 s, 0.5 s and 1 s, or later


def test_the_sag_is_published(port, broker, server):
    with Subscriber(port) as subscriber, server.client() as client:
        config = {"battery": {"resistance": 5}, "devices": {"x": {"chip": "NCP5623B"}}}
        topic = f"ncpemu/{client.create(config)['board']}/x/state"
        send(client, 0x3F, 0x5F)
        client.clock_advance(10**6)
        sagged_v = 3.6 - 5 * (0.6 / 62e3 * 2400 + 0.66e-3)
        eventually(lambda: subscriber.state(topic).get("supply_v") == approx(sagged_v))
