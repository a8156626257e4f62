import shutil

from pytest import approx

from ncpemu.run.platforms.preload import SOURCE
from tests.support import KEYPAD_A, PROGRAMS, SANITIZED, STRICT, amps, registers, run, tool


def test_i2c_tools(user):
    tool("i2cset", "i2c-tools")
    script = """
        export PATH=$PATH:/usr/sbin
        test $(id -u) != 0 && i2cdetect -l && i2cdetect -y -q 0 | grep ^30
        i2cset -y 0 0x38 0x3f && i2cset -y 0 0x38 0x41 0
        i2ctransfer -y 0 w1@0x38 0x62 w1 0x83
        i2ctransfer -y 0 w1@0x39 0
    """
    result, report = user.run("sh", "-c", script, status=1)
    assert "ncpemu i2c0" in result.stdout
    assert "30: -- -- -- -- -- -- -- -- 38 --" in result.stdout
    assert "No such device or address" in result.stderr
    assert (registers(report)["iled"], registers(report)["pwm"]) == (31, [1, 2, 3])


def test_gpiod_tools(user):
    tool("gpioset", "gpiod")
    script = "gpiodetect && gpioset $(gpiofind EN)=1 && gpioinfo | grep EN && gpioget gpiochip0 4"
    result, report = user.run("sh", "-c", script, options=["--board=ncp5006"])
    assert result.stdout.split() == [
        "gpiochip0",
        "[ncpemu]",
        "(64",
        "lines)",
        "line",
        "9:",
        '"EN"',
        "unused",
        "output",
        "active-high",
        "0",
    ]
    assert amps(report["devices"]["backlight"]) == approx(KEYPAD_A)


def test_smbus2(user):
    result, report = user.script("linux_libraries.py", "smbus2")
    assert result.stdout.split() == ["ENXIO", "ENXIO", "ENOENT"]
    assert registers(report)["pwm"] == [1, 2, 3]


def test_gpiod_from_pypi(user):
    result, report = user.script("linux_libraries.py", "gpiod")
    assert result.stdout.split() == ["True", "64", "me", "ACTIVE", "EBUSY", "EPERM", "None"]
    assert registers(report, "backlight")["level"] == 3
    assert amps(report["devices"]["keypad"]) == approx(KEYPAD_A)
    assert report["findings"] == []


def test_periphery(user):
    result, report = user.script("linux_libraries.py", "periphery")
    assert result.stdout.split() == ["ENXIO", "True"]
    assert (registers(report)["pwm"], registers(report, "keypad")["enabled"]) == ([1, 2, 3], True)


def test_bus_faults_have_the_kernels_errno(user):
    program = """if True:
        import errno, ncpemu, smbus2
        for fault in ({"kind": "nack", "byte": 1}, {"kind": "sda_stuck_low"}):
            ncpemu.Client().fault_set(**fault)
            try: smbus2.SMBus(0).write_byte(0x38, 0)
            except OSError as error: print(errno.errorcode[error.errno])
    """
    assert user.run(user.python, "-c", program)[0].stdout.split() == ["EIO", "EBUSY"]


def test_threads_fork_dup_exec_and_signals_lose_and_double_nothing(user):
    program = user.home / "descriptors"
    run(
        tool("gcc"),
        *STRICT,
        "-O2",
        "-D_FORTIFY_SOURCE=2",
        PROGRAMS / "descriptors.c",
        "-pthread",
        "-o",
        program,
    )
    _, report = user.run(program)
    (dropped,) = (each for each in report["findings"] if each["code"] == "i2c-byte-dropped")
    assert dropped["count"] == 1202


def test_the_library_is_clean_under_the_sanitizers(user):
    library, program = user.home / "checked.so", user.home / "checked"
    checks = [*SANITIZED, "-pthread"]
    run(tool("gcc"), *checks, "-shared", "-fPIC", SOURCE, "-o", library)
    run("gcc", *checks, PROGRAMS / "descriptors.c", "-o", program)
    result, _ = user.run(program, env={"NCPEMU_PRELOAD": str(library)})
    assert "Sanitizer" not in result.stderr


def test_other_files_are_untouched(user):
    script = """
        umask 027; mkdir i2c-0 && echo text > i2c-0/gpiochip0 && cat i2c-0/*
        stat -c '%a %F' i2c-0/* /dev/null
        realpath /dev/../dev/null; ls /dev | grep -v '^i2c-\\|^gpiochip'
        cat /nope 2>&1; rm -r i2c-0
    """
    assert user.run("sh", "-c", script)[0].stdout == run("sh", "-c", script, **user.options).stdout
    listed = user.run(shutil.which("ls"), "/dev")[0].stdout.split()
    assert [each for each in listed if each.startswith(("i2c-", "gpiochip"))] == [
        "gpiochip0",
        "i2c-0",
    ]


def test_a_bus_has_the_number_in_its_name_and_a_missing_node_is_named(user):
    program = "import smbus2, sys; smbus2.SMBus(int(sys.argv[1])).write_byte(0x38, 0x25)"
    board = user.home / "only.yaml"
    board.write_text("{buses: {i2c1: {}}, devices: {status: {chip: NCP5623B, bus: i2c1}}}")
    for number in (0, 1):
        _, report = user.run(user.python, "-c", program, number, options=["--board", board])
        assert (registers(report)["iled"], report["findings"]) == (5, [])
    _, report = user.run(user.python, "-c", program, 2, options=["--board", board], status=1)
    (finding,) = report["findings"]
    assert finding["code"] == "chip-not-reached"
    assert (
        "/dev/i2c-2, which this board does not have. It has /dev/i2c-0, /dev/i2c-1"
        in finding["message"]
    )
