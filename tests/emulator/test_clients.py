import asyncio
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import ncpemu
from ncpemu import (
    AsyncClient,
    Board,
    CallTimeout,
    Client,
    ConnectionLost,
    NcpemuError,
    RequestError,
)
from ncpemu.protocols.vocabulary import OPERATIONS
from tests.support import Server, free_port, run


def test_all_three_have_every_operation():
    for caller in (Board, Client, AsyncClient):
        assert all(callable(getattr(caller, method.replace(".", "_"))) for method in OPERATIONS)
    assert all(getattr(ncpemu, name) for name in ncpemu.__all__)


def test_types_reach_a_users_code(tmp_path):
    (tmp_path / "use.py").write_text(
        "from ncpemu import AsyncClient, Board\n"
        "async def use(client: AsyncClient) -> bool:\n"
        "    Board().i2c_write('0x38', b'?')\n"
        "    return (await client.i2c_write(0x38, [1]))['ack']\n"
    )
    output = run(sys.executable, "-m", "mypy", "--strict", "use.py", cwd=tmp_path, status=1).stdout
    assert output.startswith("use.py:3: error: Argument 1")
    assert "Found 1 error" in output


def test_a_client_finds_its_board_in_the_environment(server, client, monkeypatch):
    monkeypatch.setenv("NCPEMU_ADDRESS", f"tcp://localhost:{server.port}")
    monkeypatch.setenv("NCPEMU_BOARD", client.hello()["board"])
    with Client() as other:
        other.gpio_set(9, True)
    assert client.gpio_get(9)["level"] == 1


def test_a_board_file_is_read_by_the_client(client, tmp_path):
    (tmp_path / "mine.yaml").write_text("devices: {led: {chip: NCP5623C}}")
    assert client.create(tmp_path / "mine.yaml")["board"].startswith("mine-")
    assert client.i2c_write(0x39, b"\x3f")["ack"]


def test_threads_may_share_a_client(client):
    with ThreadPoolExecutor(4) as pool:
        times = pool.map(lambda _: client.clock_advance(1)["time_ns"], range(400))
    assert sorted(times) == list(range(1, 401))


def test_bad_arguments_are_refused_alike(board, client):
    for caller in (board, client):
        for duty in (float("nan"), object(), 2):
            with pytest.raises(RequestError):
                caller.gpio_pwm(9, 1000, duty)
        with pytest.raises(RequestError, match="nope"):
            caller.pipeline([("nope", {}), ("clock.advance", {"ns": 5})])
        assert caller.env_get()["time_ns"] == 5


@pytest.mark.parametrize(
    ("args", "kwargs", "cause"),
    [
        ((9,), {}, "missing a required argument: 'level'"),
        ((9, 1), {"level": 0}, "multiple values"),
        ((9, 1), {"levle": 0}, "unexpected keyword argument 'levle'"),
        ((9, 1, 2, 3, 4), {}, "too many positional"),
    ],
)
def test_a_call_that_does_not_fit_its_signature_is_a_type_error(board, args, kwargs, cause):
    with pytest.raises(TypeError, match=cause):
        board.gpio_set(*args, **kwargs)
    assert board.gpio_get(line=9)["level"] == 0


def test_events_in_process(board):
    board.events_subscribe()
    board.env_set(ambient_c=30)
    assert [board.next_event()["type"] for _ in range(5)] == [*["state"] * 4, "env"]
    with pytest.raises(CallTimeout):
        board.next_event(0.01)


async def test_no_server_and_the_wrong_port(server):
    for address, cause in [
        (f"127.0.0.1:{free_port()}", "no ncpemu server answers"),
        (f"127.0.0.1:{server.http_port}", "is no ncpemu socket"),
        ("http://here/there", "is not an address"),
    ]:
        with pytest.raises(NcpemuError, match=cause):
            Client(address)
        with pytest.raises(NcpemuError, match=cause):
            await AsyncClient(address).connect()


async def test_tasks_share_an_async_client(server):
    async with AsyncClient(server.address) as client:
        await client.create("ncp5006")
        await client.events_subscribe()
        results = await asyncio.gather(*(client.clock_advance(1) for _ in range(100)))
        assert [each["time_ns"] for each in results] == list(range(1, 101))
        await client.gpio_set("EN", 1)
        assert (await client.next_event())["device"] == "backlight"


async def test_a_stalled_server_times_out_and_a_dead_one_is_lost():
    with Server("--clock=virtual") as server, server.client() as blocking:
        async with AsyncClient(server.address) as awaiting:
            blocking.timeout = awaiting.timeout = 0.1
            server.process.send_signal(signal.SIGSTOP)
            with pytest.raises(CallTimeout, match=r"gpio\.get"):
                blocking.gpio_get(4)
            with pytest.raises(CallTimeout, match=r"gpio\.get"):
                await awaiting.gpio_get(4)
            server.process.send_signal(signal.SIGCONT)
            blocking.timeout = awaiting.timeout = 60
            assert blocking.env_get()["vbat_v"] == (await awaiting.env_get())["vbat_v"] == 3.6
            server.process.kill()
            await asyncio.to_thread(server.process.wait)
            for _ in range(2):
                with pytest.raises(ConnectionLost, match=server.address):
                    blocking.env_get()
                with pytest.raises(ConnectionLost, match=server.address):
                    await awaiting.env_get()


@pytest.mark.parametrize(
    ("statement", "heavy"),
    [("import ncpemu.testing.plugin", "pydantic"), ("from ncpemu import Client, Board", "aiohttp")],
)
def test_imports_stay_light(statement, heavy):
    check = f"{statement}; import sys; print({heavy!r} in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", check]) == b"False\n"
