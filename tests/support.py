"""Real servers, sockets and tools for the tests."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest

from ncpemu import Board, Client

ROOT = Path(__file__).parent.parent
NCPEMU = [sys.executable, "-m", "ncpemu"]
PATIENCE_S = 60
US, MS, S = 10**3, 10**6, 10**9
FULL_A = 0.6 / 62e3 * 2400
"""An NCP5623's top step at 62 kΩ."""
KEYPAD_A = 0.2 / 15
WHITE = (0x3F, 0x5F, 0x7F, 0x9F)
"""An NCP5623's commands for the top step and all three PWMs at full."""
PROGRAMS = ROOT / "tests/e2e/programs"
AVR8JS = ROOT / "examples/avr/node_modules/avr8js"
STRICT = ["-Wall", "-Wextra", "-Werror"]
SANITIZED = [*STRICT, "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def missing(what):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"this test needs {what}")


def tool(name, package=None):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    return path or missing(f"{name}: apt install {package or name}")


def run(*command, status=0, **options):
    options = {"capture_output": True, "text": True, "timeout": 3 * PATIENCE_S} | options
    result = subprocess.run([str(each) for each in command], **options)
    assert status is None or result.returncode == status, f"{result.stdout}\n{result.stderr}"
    return result


def cli(*arguments, **options):
    result = run(*NCPEMU, *arguments, **options)
    assert "Traceback" not in result.stderr
    return result


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def daemon(*command, port, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([str(each) for each in command], **quiet, **options) as process:
        try:
            eventually(lambda: listens(port) or process.poll() is not None)
            assert process.poll() is None
            yield process
        finally:
            process.kill()


def fetch(url, **headers):
    request = urllib.request.Request(url, headers=headers)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            request, timeout=30
        )
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read().decode(), reply.headers


class Server:
    """The real command, on free ports."""

    def __init__(self, *arguments, command=(*NCPEMU, "serve"), env=None, cwd=None):
        ports = {"NCPEMU_PORT": "0", "NCPEMU_HTTP_PORT": "0"}
        self.process = subprocess.Popen(
            [*map(str, command), *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | ports | (env or {}),
            cwd=cwd,
        )
        self.ready = self.process.stdout.readline()
        assert self.ready, self.process.communicate()[1]
        self.port, *http = map(int, re.findall(r"://[^/\s]+:(\d+)", self.ready))
        self.http_port = http[0] if http else None
        self.address, self.url = f"127.0.0.1:{self.port}", f"http://127.0.0.1:{self.http_port}"
        self.log = None

    def client(self, **options):
        return Client(self.address, **{"timeout": PATIENCE_S} | options)

    def raw(self):
        return Raw(self.port)

    def resident_mib(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s+(\d+)", status)[1]) / 1024

    def stop(self):
        if self.log is None:
            self.process.terminate()
            try:
                self.log = self.process.communicate(timeout=PATIENCE_S)[1]
            finally:
                self.process.kill()
        return self.log

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert "Traceback" not in self.stop(), self.log


def request(method, request_id=1, /, **params):
    message = {"jsonrpc": "2.0", "id": request_id, "method": method, "params": params}
    if request_id is None:
        del message["id"]
    return json.dumps(message).encode() + b"\n"


class Raw:
    """A socket with no client library in the way."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        self.lines = self.socket.makefile("rb")

    def read(self):
        with contextlib.suppress(ConnectionResetError):
            return json.loads(self.lines.readline() or "null")

    def send(self, data):
        self.socket.sendall(data)
        return self.read()

    def call(self, method, **params):
        return self.send(request(method, **params))["result"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.lines.close()
        self.socket.close()


def single(chip, /, board=None, **section):
    """A board with one device, `x`: CS on 4, CLOCK on 5, LOCAL on 8, EN on 9."""
    pins = {"NCP5006": {"en": 9}}.get(chip, {"cs": 4, "clock": 5, "local": 8})
    device = {"chip": chip} | ({} if "5623" in chip else {"pins": pins}) | section
    return Board({"devices": {"x": device}} | (board or {}))


def send(board, *commands, address=0x38):
    for command in commands:
        assert board.i2c_write(address, [command])["ack"]


def frame(board, pulses, cs=4, clock=5):
    steps = [(500, clock, 1), (500, clock, 0)] * pulses
    board.gpio_sequence([(0, cs, 0), *steps, (500, cs, 1)])


def settled(board, device="x"):
    board.clock_advance(MS)
    return board.device_get(device)


def amps(state, led=None):
    return state["leds"][led or next(iter(state["leds"]))]["current_a"]


def registers(report, device="status"):
    return report["devices"][device]["registers"]


def codes(board, *severities):
    findings = board.findings_list()["findings"]
    return {each["code"] for each in findings if not severities or each["severity"] in severities}


def banged(*frames, sda="i2c0_sda", scl="i2c0_scl", half_ns=5000, ack=1):
    """The steps of START, each frame's bytes, repeated STARTs between frames, and STOP.

    A master lets go for each ACK bit. In a capture, `ack` is what the wire shows.
    """
    steps = []
    for data in frames:
        steps += [(half_ns, sda, 1), (half_ns, scl, 1), (half_ns, sda, 0), (half_ns, scl, 0)]
        for bit in "".join(f"{byte:08b}{ack}" for byte in data):
            steps += [(100, sda, int(bit)), (half_ns - 100, scl, 1), (half_ns, scl, 0)]
    return [*steps, (100, sda, 0), (half_ns, scl, 1), (half_ns, sda, 1)]


def sketch(folder, text):
    tool("g++")
    (folder / "sketch.ino").write_text(text)
    return folder / "sketch.ino"


def uno():
    """The platform's name, if its tools are here."""
    tool("avr-g++", "gcc-avr avr-libc arduino-core-avr")
    tool("node", "nodejs")
    if not AVR8JS.is_dir():
        missing("avr8js: npm install --prefix examples/avr")
    return "uno"


def micropython(path):
    if not shutil.which("micropython", path=path):
        missing("micropython: its unix port, as from conda-forge")
