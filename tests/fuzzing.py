"""The parsers' fuzz targets. Each takes any bytes, and raises only for a fault in ncpemu.

A long run, with atheris installed: python -m tests.fuzzing TARGET -max_total_time=120
"""

import contextlib
import io
import json
import struct
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports() if __name__ == "__main__" else contextlib.nullcontext():
    from ncpemu import Board, BoardFileError, RequestError
    from ncpemu.bridges.ftdi.cable import Cable
    from ncpemu.bridges.qemu.backend import Backend
    from ncpemu.bridges.qemu.devices import GpioController, I2cAdapter
    from ncpemu.config import loader
    from ncpemu.config.scenarios import scenario
    from ncpemu.host.boards import Host
    from ncpemu.host.dispatch import execute
    from ncpemu.host.pending import see_through
    from ncpemu.host.session import Session
    from ncpemu.protocols import jsonrpc
    from ncpemu.protocols.captures.capture import CaptureError
    from ncpemu.protocols.mpsse import PinEngine
    from ncpemu.protocols.virtio import vhost_user
    from ncpemu.protocols.virtio.virtqueue import GuestError, Memory, Queue, Region
    from ncpemu.replay.session import replay
    from ncpemu.run.checks.scenario import check
    from tests.captures import (
        as_byte_table,
        as_event_table,
        as_scope,
        as_session,
        as_volts,
        bus_samples,
    )
    from tests.guests import guest_memory
    from tests.support import ROOT, request


def message(data):
    host = Host()
    host.share(loader.bundled("demo"), "virtual")
    session = Session(host)
    for line in data.split(b"\n"):
        decoded = jsonrpc.decode(line)
        for each in map(jsonrpc.check_request, decoded) if isinstance(decoded, list) else [decoded]:
            if isinstance(each, jsonrpc.Refusal):
                json.loads(jsonrpc.encode_error(None, each.error))
                continue
            with contextlib.suppress(RequestError):
                result = execute(session, each.method, each.params)
                result = see_through(result)
                json.loads(jsonrpc.encode_result(0, result))


def board_file(data):
    try:
        config = loader.read(data, "fuzz.yaml")
    except BoardFileError as error:
        str(error).encode()
        return
    board = Board(loader.as_data(config))
    json.dumps(board.device_list(), allow_nan=False)
    board.trace_vcd()


def mpsse(data):
    # Two bytes can ask for half a million clocks, which would only slow the fuzzer down.
    engine = PinEngine()
    for index in range(len(data)):
        if len(engine._unread) == 2 and data[index] and engine._unread[0] not in (0x80, 0x82, 0x86):
            return
        engine.run_commands(data[index : index + 1])
    cable = Cable(Board())
    cable.handle("control", [0x0B, 0x0200, 1], b"")
    cable.handle("write", [], data)
    assert cable.handle("read", [512], b"").startswith(b"\x32\x60")


def vcd(data):
    with contextlib.suppress(CaptureError):
        replay(io.BytesIO(data), Board(), lambda line: None, {})


def csv(data):
    vcd(data)


def volts(data):
    vcd(data)


def i2c_table(data):
    vcd(data)


def sr(data):
    vcd(data)


def sr_metadata(data):
    """Inside a sound ZIP, which random bytes would seldom get past."""
    vcd(as_session(data * 3, metadata=data))


def scenario_file(data):
    try:
        check(scenario.read(data, Path("fuzz.yaml")), loader.as_data(loader.bundled("demo")))
    except BoardFileError as error:
        str(error).encode()


def virtqueue(data):
    """The bytes are the guest's memory: a table of four descriptors, the two rings, and buffers."""
    board = Board()
    for device in (I2cAdapter(board, "i2c0"), GpioController(board, {"EN": 9})):
        queue, memory = Queue(), Memory([Region(0, len(data), 0, bytearray(data))])
        queue.size, queue.available, queue.used = 4, 0x40, 0x50
        with contextlib.suppress(GuestError):
            queue.serve(memory, device.answer, lambda error: None)


def vhost_message(data):
    backend = Backend(I2cAdapter(Board(), "i2c0"), lambda warning: None)
    with contextlib.suppress(GuestError):
        while data:
            request, size = vhost_user.read_header(data)
            backend.take(request, data[12 : 12 + size], [])
            data = data[12 + size :]


def seeds():
    calls = [
        ("i2c.write", {"address": 56, "data": [63, 0, 95]}),
        ("gpio.pwm", {"line": 9, "frequency_hz": 1e5, "duty": 0.5}),
        ("gpio.sequence", {"steps": [[0, 4, 0], [9, 5, 1], [50_000, 4, None]]}),
        ("i2c.transfer", {"messages": [{"address": 56, "read": 1}]}),
        ("env.set", {"vbat_v": 3.0, "device": "backlight", "photo_a": 1e-6}),
        ("fault.set", {"kind": "nack", "bus": "i2c0", "byte": 1, "count": 2}),
        ("device.measure", {"device": "keypad", "from_ns": 0, "to_ns": 99_000}),
        ("trace.vcd", {"from_ns": 5}),
    ]
    board = Board()
    board.pipeline(calls)
    lines = [request(method, **params) for method, params in calls]
    create = request("board.create", config=loader.as_data(loader.bundled("ncp5006")))
    boards = [path.read_bytes() for path in sorted((ROOT / "config/boards").iterdir())]
    frames = [(0x70, True), (0x3F, True)], None, [(0xD1, True), (1, False)], [(0x40, False)]
    points = as_volts(bus_samples([(0x70, True)]), rise=1)[::10]
    return {
        message: [b"".join(lines), b"[%b]" % b",".join(map(bytes.strip, lines)), create],
        board_file: [*boards, json.dumps(loader.as_data(loader.bundled("demo"))).encode()],
        mpsse: [bytes.fromhex("8a8609008c9e07008003f38001f3800003110000702200878183844b0281aa")],
        vcd: [board.trace_vcd()["vcd"].encode()],
        csv: [
            b"Time [s],SDA,SCL,EN\n-0.001,1,1,0\n0,0,1,1\n1e-5,0,0,1\n2e-5,1,1,0\n",
            b"; CSV generated by libsigrok\n; Channels (2/8): SCL, SDA\n; Samplerate: 4 MHz\n"
            b"nanoseconds,logic,logic\n250,1,1\n500,1,0\n",
            b'Time[s];"SDA";SCL\n2024-01-02T03:04:05,5+00:00;1;1\n2024-01-02T03:04:06Z;0;1\n',
            b"Times;SDA;SCL\n0 ns;X;X\n0.100 000 ms;0;1\n1 s;0;0\n",
            b"n,SDA,SCL\n1,1,1\n2,0,1\n3,0,0\n",
        ],
        volts: [
            as_scope(points[:6]).encode(),
            as_scope(points, "Source,CH1,CH2\nSecond,Volt,(mV)").encode(),
            as_scope(
                points[:4],
                "X,SCL,SDA,Start,Increment\nSequence,Volt,Volt,0,1e-6",
                "{index},{scl:.1f},{sda:.1f}",
            ).encode(),
        ],
        i2c_table: [table(*frames).encode() for table in (as_event_table, as_byte_table)],
        virtqueue: [bytes(guest_memory(indirect=each)) for each in (False, True)],
        vhost_message: [
            b"".join(
                struct.pack("=III", number, 1, 40) + struct.pack("=II32x", 0, 4)
                for number in (1, 5, 8, 10, 12, 13, 11, 24, 9)
            )
        ],
        sr: [as_session(bytes([3, 3, 1, 0, 2, 3] * 9), chunk=20)],
        sr_metadata: [
            b"[device 1]\ncapturefile=logic-1\nsamplerate=1 MHz\nprobe1=SCL\nprobe2=SDA\nunitsize=2"
        ],
        scenario_file: [(ROOT / "examples/scenario/keypad.yaml").read_bytes()],
    }


if __name__ == "__main__":
    target = globals()[sys.argv[1]]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()[target]):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, *sys.argv[2:]], target)
        atheris.Fuzz()
