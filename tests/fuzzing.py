"""The parsers' fuzz targets. Each takes any bytes, and raises only for a fault in ncpemu.

A long run, with atheris installed: python -m tests.fuzzing TARGET -max_total_time=120
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    import atheris

with atheris.instrument_imports() if __name__ == "__main__" else contextlib.nullcontext():
    from ncpemu import Board, BoardFileError, RequestError
    from ncpemu.bridges.ftdi.cable import Cable
    from ncpemu.circuit.circuit import Circuit
    from ncpemu.config import loader
    from ncpemu.host.boards import Host
    from ncpemu.host.dispatch import execute
    from ncpemu.host.pending import see_through
    from ncpemu.host.session import Session
    from ncpemu.protocols import jsonrpc
    from ncpemu.protocols.mpsse import PinEngine
    from ncpemu.protocols.vcd_reader import Capture, CaptureError
    from ncpemu.replay.matching import match
    from ncpemu.replay.player import play
    from ncpemu.report.narration import Narrator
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
    circuit = Circuit(loader.bundled("demo"))
    with contextlib.suppress(CaptureError):
        capture = Capture([data])
        narrator = Narrator(circuit, lambda _: None)
        for _ in play(capture, match(capture.signals, circuit, {}), circuit):
            narrator.catch_up()
        narrator.finish()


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
    return {
        message: [b"".join(lines), b"[%b]" % b",".join(map(bytes.strip, lines)), create],
        board_file: [*boards, json.dumps(loader.as_data(loader.bundled("demo"))).encode()],
        mpsse: [bytes.fromhex("8a8609008c9e07008003f38001f3800003110000702200878183844b0281aa")],
        vcd: [board.trace_vcd()["vcd"].encode()],
    }


if __name__ == "__main__":
    target = globals()[sys.argv[1]]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()[target]):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, *sys.argv[2:]], target)
        atheris.Fuzz()
