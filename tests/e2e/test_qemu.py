"""The Linux kernel's own drivers, in a guest that is built from Debian's packages."""

import subprocess

import pytest

from tests.support import KEYPAD_A, NCPEMU, ROOT, Server, codes, registers, run, tool

BOARD = {
    "buses": {"i2c0": {"neighbors": {"imu": {"address": 0x68, "registers": {0x75: 0x71}}}}},
    "devices": {"status": {"chip": "NCP5623B"}, "keypad": {"chip": "NCP5006", "pins": {"en": 9}}},
}


def machine():
    qemu = tool("qemu-system-aarch64", "qemu-system-arm")
    return [qemu, "-M", "virt", "-cpu", "cortex-a53", "-m", "256", "-nic", "none", "-nographic"]


@pytest.mark.system
@pytest.mark.ncpemu(BOARD)
def test_the_kernels_drivers(ncpemu_board, tmp_path):
    tool("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu cpio xz-utils")
    tool("dtc", "device-tree-compiler")
    run(ROOT / "examples/qemu/build.sh", tmp_path, timeout=600)
    guest = [
        "-kernel",
        tmp_path / "vmlinuz",
        "-initrd",
        tmp_path / "initrd.cpio",
        "-append",
        "quiet",
    ]
    with ncpemu_board.start([*machine(), *guest], platform="qemu") as linux:

        def shell(command):
            before = len(linux.output)
            linux.send(f"{command}; echo done$?.\n")
            linux.wait_for_output("done", timeout=60)
            linux.wait_for_output(".", timeout=60)
            return linux.output[before:]

        linux.wait_for_output("guest ready", timeout=180)
        shell("cd /sys/class/leds; echo 31 16 4 >status/multi_intensity")
        assert "done0" in shell("echo 20 >status/brightness")
        seen = registers(ncpemu_board.device_list())
        assert (seen["iled"], seen["pwm"]) == (20, [31, 16, 4])

        shell("echo pattern >status/trigger; echo 20 >status/brightness")
        assert "done0" in shell("echo 28 80 >status/hw_pattern")
        ncpemu_board.wait_until(lambda: registers(ncpemu_board.device_list())["iled"] == 28)

        shell("echo 1 >keypad/brightness")
        ncpemu_board.assert_current("keypad", KEYPAD_A)
        assert not codes(ncpemu_board, "warning", "error")

        assert "0x71" in shell("i2cget -y 0 0x68 0x75")
        shell("cd ../gpio; line=$(($(cat $(grep -l 64 */ngpio | sed s/ngpio/base/)) + 12))")
        shell("echo $line >export")
        for level in (1, 0):
            ncpemu_board.gpio_force(12, level)
            assert f"level {level}" in shell("echo level $(cat gpio$line/value)")

        ncpemu_board.fault_set("nack", device="status")
        assert "Input/output error" in shell("echo 10 80 >../leds/status/hw_pattern")


def test_losing_the_server_ends_the_run_with_a_message():
    with Server() as server:
        command = [*NCPEMU, "run", "--address", server.address, "--platform=qemu", "--", *machine()]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen([*command, "-S", "-serial", "none"], text=True, **pipes) as process:
            try:
                assert "monitor" in process.stdout.readline()
                server.stop()
                assert process.wait(60) == 1
            finally:
                process.kill()
            assert "the guest has lost its board" in process.stderr.read()
