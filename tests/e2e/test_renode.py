"""`ncpemu run` with a binary for a Cortex-M: what it takes, what it refuses, and how it ends."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ncpemu.config.mcus import MCUS, STM32F407
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.platforms.base import Job
from ncpemu.run.platforms.registry import prepared
from ncpemu.run.process.reaper import descendants
from ncpemu.run.toolchain.images import read_image
from tests.e2e.renode_bench import EXAMPLE, bench_for, built, line_with, shell_for, with_renode
from tests.support import NCPEMU, PATIENCE_S, cli, run

system = pytest.mark.system


@pytest.fixture(scope="module")
def lamps(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lamps")
    return {mcu: built(mcu, folder / f"{mcu}.elf") for mcu in ("nrf52840", "stm32f407")}


def as_hex(binary, output, *options):
    run("arm-none-eabi-objcopy", "-O", "ihex", *options, binary, output)
    return output


def on_its_board(mcu, *arguments, **options):
    board = EXAMPLE / f"{mcu}.yaml"
    return cli("run", "--board", board, *arguments, **{"env": with_renode()} | options)


def refusal(path, mcu, *images):
    job = Job([str(path)], {"PATH": ""}, mcu=MCUS.get(mcu), images=images)
    with pytest.raises(NcpemuError) as caught:
        prepared(job, path.parent, print)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@system
@pytest.mark.parametrize("mcu", ["nrf52840", "stm32f407"])
def test_the_example_passes_its_scenario(lamps, mcu):
    result = on_its_board(mcu, "--strict", "--scenario", EXAMPLE / "key.yaml", lamps[mcu])
    assert result.stdout == "ready\n" * 2


@system
def test_a_hex_file_repeats_its_elf_file_byte_for_byte(lamps, tmp_path):
    folder = tmp_path / "a 'näme' with $paces"
    folder.mkdir()
    traces = []
    for binary in (lamps["nrf52840"], as_hex(lamps["nrf52840"], folder / "lamp.hex")):
        files = ["--vcd", tmp_path / "trace.vcd", "--json", tmp_path / "report.json"]
        on_its_board("nrf52840", "--for=1s", *files, binary, cwd=folder)
        report = json.loads((tmp_path / "report.json").read_text())
        assert (report["program"]["platform"], report["program"]["mcu"]) == ("renode", "nrf52840")
        assert report["devices"]["status"]["registers"]["pwm"] == [0, 31, 0]
        traces.append((tmp_path / "trace.vcd").read_bytes())
    assert traces[0] == traces[1]


@system
def test_a_further_image_starts_first_and_a_softdevice_is_missed(tmp_path):
    moved = shell_for("nrf52840", tmp_path, "-Wl,--defsym=flash_start=0x27000")
    result = on_its_board("nrf52840", "--for=4ms", moved, input="softdevice -\n")
    assert "the MCU starts there, as from a bootloader" in result.stderr
    assert "calls the SoftDevice with SVC 0x12" in result.stderr

    (tmp_path / "boot.c").write_text(
        "int main(void) { *(volatile unsigned *)0xE000ED08 = 0x27000;\n"
        "  *(volatile unsigned *)0x4000051C = 0xB0; (*(void (**)(void))0x27004)(); }"
    )
    boot = as_hex(built("nrf52840", tmp_path / "boot.elf", tmp_path / "boot.c"), tmp_path / "b.hex")
    result = on_its_board("nrf52840", "--for=9ms", "--load", boot, moved, input="peek - 4000051c\n")
    assert result.stdout == "done\n000000b0 done\n"


@system
def test_a_bus_with_no_pins_goes_to_the_first_controller(lamps, tmp_path):
    (tmp_path / "board.yaml").write_text("devices: {status: {chip: NCP5623B}}")
    options = ["--board", tmp_path / "board.yaml", "--mcu=stm32f407", "--strict", "--for=20ms"]
    assert cli("run", *options, lamps["stm32f407"], env=with_renode()).stdout == "ready\n"


@system
def test_a_halt_ends_a_run_that_has_no_limit(tmp_path):
    (tmp_path / "main.c").write_text(
        'void Error_Handler(void) {\n  __asm("cpsid i");\n  while (1) {}\n}\n'
        "int main(void) { Error_Handler(); }\n"
    )
    binary = built("stm32f407", tmp_path / "main.elf", tmp_path / "main.c", "-O0")
    result = on_its_board("stm32f407", "--strict", binary, status=1, cwd=tmp_path)
    assert "spins in a loop with interrupts off" in result.stderr
    assert "main.c:3 in Error_Handler, from main.c:5 in main" in result.stderr


@system
def test_a_time_out_ends_renode(lamps):
    result = on_its_board("stm32f407", "--timeout=2s", lamps["stm32f407"], status=124)
    assert "timed out" in result.stderr


@system
def test_renode_listens_nowhere_and_its_death_fails_the_run(lamps):
    command = [*NCPEMU, "run", "--board", EXAMPLE / "stm32f407.yaml", "--pace", lamps["stm32f407"]]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=with_renode(), text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            (renode,) = (
                each
                for each in descendants(process.pid)
                if b"--disable-gui" in Path(f"/proc/{each}/cmdline").read_bytes()
            )
            links = [os.readlink(each) for each in Path(f"/proc/{renode}/fd").iterdir()]
            assert sum(each.startswith("socket:") for each in links) == 1  # to the board
            os.kill(renode, signal.SIGKILL)
            said = process.communicate(timeout=PATIENCE_S)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert "Renode ended with status 137" in said


@system
def test_a_bridge_that_does_not_compile_fails_the_run_with_the_message(lamps, tmp_path):
    job = Job([str(lamps["nrf52840"])], with_renode(), mcu=MCUS["nrf52840"])
    program = prepared(job, tmp_path, print)
    sources = Path(program.environment["NCPEMU_RENODE_SOURCES"])
    (tmp_path / "start.resc").write_bytes((sources / "start.resc").read_bytes())
    (tmp_path / "Bridge.cs").write_text("class Bridge : Missing {}")
    broken = dict.fromkeys(("NCPEMU_RENODE_SOURCES", "NCPEMU_BRIDGES"), str(tmp_path))
    broken["NCPEMU_RENODE_CACHE"] = str(tmp_path / "cache")
    result = run(*program.command, env=program.environment | broken, status=1, input="")
    assert "'Missing' could not be found" in result.stderr


@pytest.mark.system
def test_the_f746_runs_a_program_that_is_linked_for_its_itcm_bus(tmp_path):
    binary = shell_for("stm32f746", tmp_path, "-Wl,--section-start=.text=0x00200000")
    with bench_for("stm32f746", binary) as bench:
        bench.run("unaligned", "two_words", 2)
        assert bench.places("firmware-halted")[0] == line_with('READ("two_words",', "shell.c")


def test_with_no_renode_one_line_says_how_to_install_it(lamps):
    assert "conda install -c conda-forge renode-cli" in refusal(lamps["nrf52840"], "nrf52840")


@pytest.mark.parametrize(
    ("built_for", "mcu", "cause"),
    [
        ("nrf52840", "stm32f407", "linked for another MCU: it fills 0x00000000"),
        ("stm32f407", "nrf52840", "linked for another MCU: it fills 0x08000000"),
        ("stm32f407", None, "give the board file an `mcu`"),
        ("stm32f407", "rp2040", "cannot run a binary for the RP2040"),
    ],
)
def test_a_binary_for_another_mcu_is_refused(lamps, built_for, mcu, cause):
    assert cause in refusal(lamps[built_for], mcu)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-mcpu=cortex-m33"], "another Arm architecture"),
        (["-mcpu=cortex-m7", "-mfloat-abi=hard"], "the FPU of a Cortex-M7"),
        (["-mbig-endian"], "a big-endian Arm"),
        (["-Wl,--defsym=data_start=0", "-r"], "not a linked program"),
    ],
)
def test_a_binary_for_another_core_is_refused(tmp_path, flags, cause):
    (tmp_path / "a.c").write_text("int main(void) {}")
    assert cause in refusal(
        built("stm32f407", tmp_path / "a.elf", tmp_path / "a.c", *flags), "stm32f407"
    )


def test_files_that_hold_no_such_program_are_refused(lamps, tmp_path):
    elf = lamps["nrf52840"].read_bytes()
    records = as_hex(lamps["nrf52840"], tmp_path / "lamp.hex").read_bytes()
    headless = as_hex(
        lamps["nrf52840"], tmp_path / "data.hex", "-j.text", "--reverse-bytes=4"
    ).read_bytes()
    for name, contents, cause in (
        ("host.elf", Path(sys.executable).read_bytes(), "and the MCU is the nRF52840"),
        ("short.elf", elf[: len(elf) // 2], "damaged or cut short"),
        ("short.hex", b"".join(records.splitlines(keepends=True)[:9]), "end-of-file record"),
        ("sum.hex", records.replace(b":10001000", b":10001100"), "line 2 has invalid checksum"),
        ("two.hex", records * 2, "several hex files in one"),
        ("data.hex", headless, "no vector table at 0x00000000"),
        ("empty.hex", b":00000001FF\n", "holds no program"),
        ("lamp.bin", bytes(range(256)), "neither an ELF file nor an Intel hex file"),
    ):
        (tmp_path / name).write_bytes(contents)
        assert cause in refusal(tmp_path / name, "nrf52840")
    (tmp_path / "data.hex").write_bytes(headless)
    assert "overlap at 0x00000000" in refusal(lamps["nrf52840"], "nrf52840", tmp_path / "data.hex")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_hex_file_reads_as_editors_save_it(lamps, tmp_path, encoding):
    clean = as_hex(lamps["stm32f407"], tmp_path / "clean.hex")
    text = "\n" + clean.read_text().lower().replace("\n", " \r\n") + "\r\n\x1a"
    (tmp_path / "saved.hex").write_bytes(text.encode(encoding))
    assert read_image(tmp_path / "saved.hex", STM32F407).parts == read_image(clean, STM32F407).parts
