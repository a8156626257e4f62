"""Projects as people keep them."""

import json

import pytest

from ncpemu import NcpemuError
from ncpemu.run.toolchain.platformio import Project
from ncpemu.run.toolchain.sketch import find_sketch
from tests.firmware import WIRE, board_with
from tests.support import cli, run, tool, uno

INI = """\ufeff; as PlatformIO's wizard writes it\r
[platformio]\r
default_envs = second\r
src_dir = firmware\r
[common]\r
flags = -D LEVEL=20 -Os ; a comment\r
[base]\r
platform = espressif32@6.5.0\r
board = esp32dev\r
[env]\r
framework = arduino\r
lib_deps =\r
    someone/Installed@^1.0\r
[env:first]\r
platform = atmelavr\r
board = uno\r
build_flags = ${common.flags} -DWHO=1\r
[env:second]\r
extends = base\r
build_src_filter = +<*> -<old/>\r
build_flags =\r
    ${common.flags}\r
    -DWHO=${sysenv.WHO}2\r
"""
MAIN = """#include <Arduino.h>
#include <Lamp.h>
#include <Installed.h>
#include "config.h"
void setup() { Serial.begin(9600); Serial.print(WHO + installed()); Wire.begin();
  cmd(0x20 + LEVEL); cmd(RED); }
void loop() {}
"""
FILES = {
    "platformio.ini": INI,
    "firmware/main.cpp": MAIN,
    "firmware/old/unused.cpp": "#ifdef ESP32\n#error filtered out\n#endif\n",
    "include/config.h": "const int RED = 0x5F;\n",
    "lib/Lamp/Lamp.h": WIRE,
    **{
        f".pio/libdeps/{env}/Installed/src/{name}": text
        for env in ("first", "second")
        for name, text in {
            "Installed.h": 'extern "C" int installed();\n',
            "Installed.c": "int installed() { int unused; return 10; }\n",
        }.items()
    },
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder


@pytest.mark.system
@pytest.mark.parametrize(
    ("options", "said", "platform", "mcu"),
    [([], "12", "arduino", "esp32"), (["--env=first"], "11", "uno", "atmega328p")],
)
def test_a_project_builds_for_its_board(tmp_path, options, said, platform, mcu):
    uno()
    result = cli("run", "--for=50ms", "--json=r.json", *options, ".", cwd=write(tmp_path, FILES))
    report = json.loads((tmp_path / "r.json").read_text())
    assert (result.stdout, report["devices"]["status"]["registers"]["iled"]) == (said, 20)
    assert (report["program"]["platform"], report["program"]["mcu"]) == (platform, mcu)
    assert "warning" not in result.stderr


@pytest.mark.parametrize(
    ("platform", "board", "mcu"),
    [
        ("atmelavr", "nanoatmega328new", "atmega328p"),
        ("atmelavr", "megaatmega2560", None),
        ("espressif32 @ ^6", "lolin32", "esp32"),
        ("espressif32", "esp32-s3-devkitc-1", None),
        ("espressif32", "seeed_xiao_esp32c3", None),
        ("espressif32", "custom\nboard_build.mcu = esp32s2", None),
        ("https://example.org/platform-raspberrypi.git", "pico", "rp2040"),
        ("raspberrypi", "rpipico2", None),
        ("nordicnrf52", "wiscore_rak4631", "nrf52840"),
        ("nordicnrf52", "nrf52_dk", None),
    ],
)
def test_the_mcu_of_a_board(tmp_path, platform, board, mcu):
    write(tmp_path, {"platformio.ini": f"[env:a]\nplatform = {platform}\nboard = {board}\n"})
    found = Project(tmp_path, None).mcu
    assert (found and found.name) == mcu


def test_what_belongs_to_a_build(tmp_path, monkeypatch):
    monkeypatch.setenv("WHO", "4")
    sketch = Project(write(tmp_path, FILES) / "platformio.ini", None).sketch([], [], print)
    assert [each.name for each in sketch.sources] == ["main.cpp", "Installed.c"]
    assert (sketch.flags, sketch.lacking) == (["-DLEVEL=20", "-DWHO=42"], [])


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        ("[env:uno]\n", "unoo", "did you mean 'uno'"),
        ("[platformio]\n", None, r"no \[env:NAME\]"),
        ("board = uno\n", None, "cannot be read"),
        ("[env:a]\nextends = b\n", None, "extends b"),
        ("[env:a]\nframework = ${this.framework}\n", None, "made of itself"),
        ("[env:a]\nframework = ${b.c}\n", None, "names no section"),
        ("[env:a]\nframework = espidf\n", None, "only for Arduino"),
        ("[env:a]\n", None, "no source file"),
    ],
)
def test_a_project_that_cannot_be_built(tmp_path, text, name, words):
    with pytest.raises(NcpemuError, match=words):
        Project(write(tmp_path, {"platformio.ini": text}), name).sketch([], [], print)


@pytest.mark.parametrize(
    ("header", "words"),
    [("avr/io.h", "--platform uno"), ("jled.h", "jandelgado/JLed of lib_deps is not installed")],
)
def test_a_missing_header_is_one_line(tmp_path, header, words):
    tool("g++")
    files = {
        "platformio.ini": "[env:a]\nlib_deps = jandelgado/JLed, Wire\n",
        "src/a.cpp": f"#include <{header}>",
    }
    with pytest.raises(NcpemuError, match=rf"^\S*a.cpp:1: there is no {header}; .*{words}[^\n]*$"):
        board_with().run(write(tmp_path, files))


def test_a_project_and_a_board_that_disagree(tmp_path):
    write(tmp_path, FILES | {"b.yaml": "mcu: pico\ndevices: {x: {chip: NCP5623B}}"})
    assert (
        "the board has the RP2040"
        in cli("run", "--board=b.yaml", ".", cwd=tmp_path, status=1).stderr
    )


def test_an_example_finds_its_library_and_a_bom_hides_no_include(tmp_path):
    write(tmp_path, {"L.h": "", "L.cpp": "", "examples/demo/demo.ino": "\ufeff#include <L.h>\n"})
    assert find_sketch(tmp_path / "examples/demo", []).sources == [tmp_path / "L.cpp"]


@pytest.mark.system
@pytest.mark.parametrize(
    ("cpu", "words"), [("atmega328p", "main.c:3 in main"), ("atmega2560", "another AVR")]
)
def test_an_elf_file(tmp_path, cpu, words):
    uno()
    main = "int main(void) { DDRB = PORTB = 2;\nfor (;;) GPIOR0 = 1; }\n"
    write(tmp_path, {"main.c": f"#include <avr/io.h>\n{main}"})
    run("avr-gcc", f"-mmcu={cpu}", "-Os", "-gdwarf-2", "main.c", "-o", "main.elf", cwd=tmp_path)
    assert words in cli("run", "--for=10ms", "main.elf", cwd=tmp_path, status=None).stderr


def test_a_librarys_own_flags_are_for_its_own_sources(tmp_path):
    files = {
        "platformio.ini": "[env:a]\nbuild_flags = -std=c++20 -std=c11 -O3\n",
        "src/main.cpp": "#include <L.h>\n",
        "lib/L/src/L.h": "",
        "lib/L/src/L.cpp": "",
        "lib/L/library.json": '\ufeff{"build": {"flags": ["-D LEVEL=200", "-Iinner", "-Os"]}}',
    }
    sketch = Project(write(tmp_path, files), None).sketch([], [], print)
    main, library = (sketch.flags_for(each)[:3] for each in sketch.sources)
    assert library == ["-std=gnu++20", "-DLEVEL=200", f"-I{tmp_path}/lib/L/inner"]
    assert (main[0], "-DLEVEL=200" in main) == ("-std=gnu++20", False)
    write(tmp_path, {"lib/L/library.json": "{"})
    with pytest.raises(NcpemuError, match=r"library\.json cannot be read"):
        Project(tmp_path, None).sketch([], [], print)


@pytest.mark.parametrize(
    ("mcu", "settings", "words"),
    [
        ("esp32", "platform = espressif32\nboard = esp32-c3-devkitm-1", "for esp32-c3-devkitm-1"),
        ("uno", "platform = atmelavr\nboard = uno\nboard_build.f_cpu = 8000000L", "only at 16 MHz"),
    ],
)
def test_a_project_for_an_mcu_that_is_not_emulated_is_refused(tmp_path, mcu, settings, words):
    uno()
    write(tmp_path, {"platformio.ini": f"[env:a]\n{settings}\n", "src/main.cpp": ""})
    with pytest.raises(NcpemuError, match=words):
        board_with(mcu).run(tmp_path, seconds=0.1)
