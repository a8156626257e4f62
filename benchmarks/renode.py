"""`ncpemu run` beside bare Renode, on the same binary: python -m benchmarks.renode"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.figures import Round, Row, interleaved, quietly, show, wall_s

ROUNDS = 3
ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples/renode"
START_S = 0.001
WAITS = {
    "sleeping": ('__asm volatile("wfi")', 60),
    "waiting in a loop": ("continue", 30),
    "computing": ("turns++", 10),
}
"""What the firmware does between its ticks, and for how many seconds it is run."""

# The least that the binary needs, with as many instructions a second as ncpemu gives it.
_SCRIPT = '''mach create
machine LoadPlatformDescriptionFromString """
nvic: IRQControllers.NVIC @ sysbus 0xE000E000 {{ systickFrequency: 16000000; -> cpu@0 }}
cpu: CPU.CortexM @ sysbus {{ cpuType: "cortex-m4f"; nvic: nvic; PerformanceInMips: 11 }}
flash: Memory.MappedMemory @ sysbus 0x08000000 {{ size: 0x100000 }}
ram: Memory.MappedMemory @ sysbus 0x20000000 {{ size: 0x20000 }}
gpio: GPIOPort.STM32_GPIOPort @ sysbus <0x40020000, +0x400>
"""
sysbus LoadELF @{binary}
cpu VectorTableOffset 0x08000000
emulation SetAdvanceImmediately true
emulation SetGlobalQuantum "0.001"
emulation RunFor "{seconds}"
sysbus ReadDoubleWord 0x20000000
quit
'''


def in_ncpemu(binary: Path, seconds: float) -> None:
    options = ["--board", str(EXAMPLE / "stm32f407.yaml"), f"--for={seconds}s"]
    quietly(sys.executable, "-m", "ncpemu", "run", *options, binary)


def in_bare_renode(binary: Path, seconds: float) -> None:
    renode = Path(shutil.which("renode") or sys.exit("there is no renode on PATH")).resolve()
    script, prefix = binary.with_suffix(".resc"), renode.parent.parent
    script.write_text(_SCRIPT.format(binary=binary, seconds=seconds))
    variables = {
        "CONDA_PREFIX": str(prefix),
        "DOTNET_ROOT": str(prefix / "lib/dotnet"),
        "XDG_CONFIG_HOME": str(binary.parent),
    }
    command = [str(renode), "--console", "--disable-gui", "--plain", str(script)]
    said = subprocess.check_output(
        command, stdin=subprocess.DEVNULL, env=os.environ | variables, text=True, timeout=900
    )
    counts = [int(each, 16) for each in said.split() if each.startswith("0x0000")]
    # Its SysTick loses some ticks.
    if not any(abs(each - 1000 * seconds) <= 500 * seconds + 1 for each in counts):
        raise RuntimeError(f"bare Renode did not count the ticks of {seconds} s: {said}")


def speed(runner: str, wait: str, each: Round) -> float:
    """In seconds of the board for each second after the start-up."""
    return WAITS[wait][1] / (each[f"{runner} {wait}"] - each[f"{runner} start"])


def rows() -> list[Row]:
    found: list[Row] = [
        ("Start-up", "", lambda each: each["ncpemu start"], "{:.1f} s"),
        ("Start-up of bare Renode", "", lambda each: each["bare start"], "{:.1f} s"),
        ("Their ratio", "≤ 1.5", lambda each: each["ncpemu start"] / each["bare start"], "{:.2f}"),
    ]
    for wait in WAITS:
        target = "> 1, and half of bare Renode's" if wait == "sleeping" else ""
        found.append((f"Speed, {wait}", target, partial(speed, "ncpemu", wait), "{:.1f}×"))
        found.append(("The same in bare Renode", "", partial(speed, "bare", wait), "{:.1f}×"))
    return found


def main() -> None:
    runners = {"ncpemu": in_ncpemu, "bare": in_bare_renode}
    measures: dict[str, Callable[[], float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for index, (wait, (code, seconds)) in enumerate(WAITS.items()):
            binary, source = Path(folder, f"{index}.elf"), ROOT / "benchmarks/sketches/cortex_m.c"
            quietly(EXAMPLE / "build.sh", "stm32f407", binary, source, "-O2", f"-DWAIT={code}")
            for name, runner in runners.items():
                measures.setdefault(
                    f"{name} start", partial(wall_s, partial(runner, binary, START_S))
                )
                measures[f"{name} {wait}"] = partial(wall_s, partial(runner, binary, seconds))
        measures["ncpemu start"]()  # the first run compiles the bridge
        show(rows(), interleaved(measures, ROUNDS))


if __name__ == "__main__":
    main()
