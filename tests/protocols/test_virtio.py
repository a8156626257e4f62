import os
import socket
import struct

import pytest

from ncpemu import Board
from ncpemu.bridges.qemu.backend import Backend, serving
from ncpemu.bridges.qemu.devices import GpioController, I2cAdapter
from ncpemu.protocols.virtio.virtqueue import GuestError, Memory, Queue, Region
from tests.guests import AVAILABLE, INDIRECT, NEXT, STATUS, USED, WRITE, descriptor, guest_memory
from tests.support import cli, eventually, run, tool


def serve(board, memory):
    queue, refusals = Queue(), []
    queue.size, queue.available, queue.used = 4, AVAILABLE, USED
    whole = Memory([Region(0, len(memory), 0, memory)])
    queue.serve(whole, I2cAdapter(board, "i2c0").answer, refusals.append)
    return [str(each) for each in refusals]


@pytest.mark.parametrize("indirect", [False, True])
def test_a_write_is_carried_out_and_given_back(board, indirect):
    memory = guest_memory(indirect=indirect)
    assert serve(board, memory) == []
    assert (memory[STATUS], board.device_get("status")["registers"]["iled"]) == (0, 5)
    assert struct.unpack_from("<xxHII24xH", memory, USED) == (1, 0, 1, 1)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (descriptor(0x80, 0, NEXT, 0), "loops"),
        (descriptor(0x80, 8, NEXT, 4), "outside its table"),
        (descriptor(0xFF, 2), "outside the guest's memory"),
        (descriptor(2**64 - 1, 2, WRITE), "outside the guest's memory"),
        (descriptor(0, 2**32 - 1), "longer"),
        (descriptor(0, 16, INDIRECT), "nested"),
        (descriptor(0x80, 1, WRITE | NEXT, 1) + descriptor(0x80, 8), "follows"),
        (descriptor(0x80, 8), "room for its status"),
    ],
)
def test_a_bad_chain_is_given_back_untouched(board, table, cause):
    memory = guest_memory(table)
    (refusal,) = serve(board, memory)
    assert cause in refusal
    assert (memory[STATUS], struct.unpack_from("<xxHII", memory, USED)) == (0xEE, (1, 0, 0))


def test_a_ring_that_offers_too_much(board):
    memory = guest_memory()
    memory[AVAILABLE + 2] = 5
    with pytest.raises(GuestError, match="5 buffers in a ring of 4"):
        serve(board, memory)


def test_a_group_reads_a_neighbor_or_fails_as_one():
    neighbors = {"imu": {"address": 0x68, "registers": {7: 9}}}
    board = Board(
        {"buses": {"i2c0": {"neighbors": neighbors}}, "devices": {"x": {"chip": "NCP5623"}}}
    )
    adapter, seen = I2cAdapter(board, "i2c0"), []
    for first in (0x69, 0x68):
        seen.append(adapter.answer(struct.pack("<HHIB", first << 1, 0, 1, 7), 1))
        seen.append(adapter.answer(struct.pack("<HHI", 0x68 << 1, 0, 2), 2))
    assert seen == [b"\1", b"\0\1", b"\0", b"\x09\0"]


def test_a_line_is_driven_only_as_an_output(board):
    lines = GpioController(board, {})

    def ask(kind, line, value=0):
        return list(lines.answer(struct.pack("<HHI", kind, line, value), 2))

    assert [ask(5, 9, 1), ask(4, 9), ask(3, 9, 1), ask(4, 9)] == [[0, 0], [0, 0], [0, 0], [0, 1]]
    assert [ask(4, 64), ask(3, 9, 3), ask(6, 9)] == [[1, 0]] * 3


def test_memory_that_is_larger_than_its_file_ends_the_run(board, tmp_path_factory):
    path, failures = tmp_path_factory.mktemp("v") / "s", []
    backend = Backend(I2cAdapter(board, "i2c0"), failures.append)
    with (
        serving(path, backend, board.hello, failures.append),
        socket.socket(socket.AF_UNIX) as qemu,
    ):
        qemu.connect(str(path))
        qemu.sendall(struct.pack("=III", 1, 1, 0))
        assert struct.unpack("=IIIQ", qemu.recv(20)) == (1, 5, 8, 1 << 32 | 1 << 30 | 1)
        empty = os.memfd_create("guest")
        socket.send_fds(qemu, [struct.pack("=IIIIIQQQQ", 5, 1, 40, 1, 0, 0, 4096, 0, 0)], [empty])
        os.close(empty)
        assert "larger than its file" in eventually(lambda: failures)[0]


def test_names_stay_text_in_the_device_tree(tmp_path):
    text = """devices: {'a"; /b µ\\': {chip: NCP5623C}, key: {chip: NCP5006, pins: {en: 9}}}"""
    (tmp_path / "b.yaml").write_text(text)
    source = cli("devicetree", tmp_path / "b.yaml").stdout
    run(tool("dtc", "device-tree-compiler"), "-o", tmp_path / "b.dtbo", "-O", "dtb", input=source)
    node = "/fragment@0/__overlay__/i2c/led-controller@39/multi-led"
    assert run("fdtget", "-tbx", tmp_path / "b.dtbo", node, "label").stdout.split() == [
        f"{byte:x}" for byte in "a_; _b µ_\0".encode()
    ]
