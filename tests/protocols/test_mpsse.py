import pytest

from ncpemu.protocols.mpsse import Drive, PinEngine, Sample, bit_bang_period_s


def play(commands):
    return PinEngine().run_commands(bytes.fromhex(commands))


def rises(plan, pin=0):
    now_ns, found = 0, []
    for action in plan.actions:
        now_ns += action.delay_ns
        found += [now_ns] * (isinstance(action, Drive) and action[1:] == (pin, 1))
    return found


@pytest.mark.parametrize(
    ("setup", "period_ns"),
    [("860500", 1000), ("8a861d00", 1000), ("8c860900", 2500), ("8c8d860200", 500)],
)
def test_the_clock_follows_an_108(setup, period_ns):
    times = rises(play(f"800003 {setup} 110000ff"))
    assert [each - times[0] for each in times] == [period_ns * n for n in range(8)]


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("3101 00a53c", "a53c"),
        ("3900 00a1", "a1"),
        ("3302 a0", "05"),
        ("3b02 05", "a0"),
        ("6b01 80", "c0"),
    ],
)
def test_loopback_returns_bits_where_they_are_shifted_in(command, answer):
    assert play(f"80000b 84 {command}").answer([]).hex() == answer


def test_a_read_samples_at_the_edge_that_is_asked_for():
    on_rise, on_fall = (play(f"800001 {opcode}00").actions[1:] for opcode in ("22", "26"))
    assert [type(each) for each in on_rise] == [Sample, Drive, Drive]
    assert [type(each) for each in on_fall] == [Drive, Sample, Drive]
    assert play("200000 83").answer([1, 0, 0, 0, 0, 0, 1, 1] * 2) == b"\x83\xc1"


def test_clocks_with_no_data():
    assert len(rises(play("800001 8e02 8f0100"))) == 3 + 16


def test_a_bad_command_is_answered_and_a_cut_one_waits():
    engine = PinEngine()
    assert engine.run_commands(b"\xaa\x87\x82\x01").answer([]) == b"\xfa\xaa"
    assert engine.run_commands(b"\x01").actions == [Drive(0, 8, 1)]


def test_open_drain_pins_are_released_when_high():
    assert [each[1:] for each in play("9e0200 800002 800202").actions] == [(1, 0), (1, None)]


def test_bit_bang_rate():
    assert bit_bang_period_s(0x003C, 0x0201) == pytest.approx(1e-6)  # what pyftdi sends for 1 MHz
