import asyncio
import random
import shutil
import sys
import zipfile

import pytest
from pytest import approx

from ncpemu import AsyncClient
from tests.support import (
    FULL_A,
    KEYPAD_A,
    ROOT,
    Server,
    amps,
    eventually,
    fetch,
    request,
    run,
    tool,
)


def test_the_real_command_drives_all_four_chips():
    with Server() as server, server.raw() as raw:
        raw.call("i2c.write", address=0x38, data=[0x3F, 0, 0x5F])
        for cs, clock in ((4, 5), (6, 7)):
            for line, level in [(cs, 0), *[(clock, 1), (clock, 0)] * 7, (cs, 1)]:
                raw.call("gpio.set", line=line, level=level)
        raw.call("gpio.set", line=9, level=1)
        eventually(lambda: amps(raw.call("device.get", device="keypad")))
        states = raw.call("device.list")["devices"]
        assert raw.call("findings.list")["findings"] == []
    assert (amps(states["status"]), amps(states["keypad"])) == approx((FULL_A, KEYPAD_A))
    assert amps(states["panel"]) == approx(0.025, rel=0.05)
    assert states["backlight"]["inductor_peak_a"] == approx(0.231, abs=0.001)


async def job(address, number):
    """Checks every reply against its own count of time. Each fifth dies in mid-request."""
    rng, time_ns = random.Random(number), 0
    async with AsyncClient(address, timeout=120) as client:
        await client.create("demo")
        for _ in range(20):
            step = rng.randrange(32)
            time_ns += 50_000
            assert (await client.i2c_write(0x38, [0x20 + step]))["time_ns"] == time_ns
            assert (await client.device_get("status"))["registers"]["iled"] == step
        if number % 5 == 0:
            client._writer.write(request("trace.vcd") + request("env.get") * 50 + b'{"jsonrpc"')
            client._writer.transport.abort()


async def test_200_clients_at_once():
    with Server() as server:
        await asyncio.gather(*(job(server.address, number) for number in range(200)))
        with server.client() as client:
            eventually(lambda: client.hello()["boards"] == ["demo"])


@pytest.mark.system
def test_memory_is_flat_once_the_trace_is_full():
    commands = [request("i2c.write", None, address=0x38, data=[byte]) for byte in range(0x20, 0xA0)]
    flood = b"".join(random.Random(1).choices(commands, k=100_000))
    sizes = []
    with Server("--clock=virtual") as server, server.raw() as raw:
        for sent in range(1, 11):
            raw.socket.sendall(flood)
            assert raw.call("env.get")["time_ns"] == sent * 100_000 * 50_000
            sizes.append(server.resident_mib())
    assert sizes[-1] - sizes[1] < 10


@pytest.fixture
def source(tmp_path):
    source = tmp_path / "source"
    for name in ("config", "devices", "emulator", "protocols", "tests", "benchmarks"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "Makefile"):
        shutil.copy(ROOT / name, source)
    return source


@pytest.mark.system
def test_the_readmes_make_run_sets_up_and_serves(source):
    command = [tool("make"), "--silent", "run", f"PYTHON={sys.executable}", "VENV=.venv", "ARGS="]
    with Server(command=command, cwd=source) as server, server.raw() as raw:
        assert raw.call("hello")["boards"] == ["demo"]


@pytest.mark.parametrize("way", ["wheel", "git"])
@pytest.mark.system
def test_an_install_serves_from_anywhere_and_has_one_name(way, source, tmp_path):
    venv = tmp_path / "venv"
    if way == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        (what,) = tmp_path.glob("ncpemu-*-py3-none-any.whl")
        with zipfile.ZipFile(what) as wheel:
            packed = {name for name in wheel.namelist() if name.startswith("ncpemu/")}
        ours = {path for path in (ROOT / "emulator").rglob("[!.]*.*") if path.suffix != ".pyc"}
        assert {f"ncpemu/{path.relative_to(ROOT / 'emulator')}" for path in ours} <= packed
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
            run(tool("git"), *command, cwd=source)
        what = f"git+file://{source}"
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "install", "--no-compile", what)
    (record,) = venv.glob("lib/*/site-packages/ncpemu-*/RECORD")
    names = {line.split("/")[0] for line in record.read_text().splitlines()}
    assert names == {"ncpemu", record.parent.name, ".."}
    shutil.rmtree(source)
    with (
        Server(command=[venv / "bin/ncpemu", "serve"], cwd=tmp_path) as server,
        server.raw() as raw,
    ):
        assert raw.call("i2c.write", address=0x38, data=[0x3F])["ack"]
        assert "<title>ncpemu" in fetch(server.url)[1]
