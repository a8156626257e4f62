import json

from hypothesis import given, settings
from hypothesis import strategies as st

from ncpemu import Board
from tests.scripts import BOARD, SCRIPTS, outcome
from tests.support import single

# With no fault the strings need over 9 V, so the converter's peak bounds what they get.
MOST_A = {"rgb": 0.037, "level": 0.4, "plain": 0.35}


@given(SCRIPTS)
@settings(max_examples=200)
def test_currents_stay_finite_and_within_the_chips_limits(script):
    board = Board(BOARD)
    for method, params in script:
        board.call(method, **params)
        for name, state in board.device_list()["devices"].items():
            json.dumps(state, allow_nan=False)
            currents = [led["current_a"] for led in state["leds"].values()]
            assert all(0 <= each <= MOST_A[name] for each in currents)
            assert name != "rgb" or sum(currents) <= 0.0900001
            assert (state["dark_because"] is None) == any(currents)
            assert 0 <= state["efficiency"] <= 1
            assert state["ibat_a"] >= 0


@given(SCRIPTS, st.lists(st.integers(0, 10**6) | st.integers(0, 10**9), max_size=8))
def test_one_jump_in_time_equals_many(script, waits):
    once, often = Board(BOARD), Board(BOARD)
    for method, params in script:
        once.call(method, **params)
        once.clock_advance(sum(waits))
        often.call(method, **params)
        for wait_ns in waits:
            often.clock_advance(wait_ns)
            often.device_list()
    assert outcome(once) == outcome(often)


@given(
    chip=st.sampled_from([("NCP5008", "rref", 1e3), ("NCP5006", "rsense", 0.1)]),
    scale=st.floats(1, 1e4),
    vbat=st.floats(2.3, 60),
    inductor=st.floats(1e-7, 1e-2),
    esr=st.floats(0, 100),
    series=st.integers(1, 12),
    rd=st.floats(0, 100),
)
@settings(max_examples=300)
def test_no_circuit_makes_power_from_nothing(chip, scale, vbat, inductor, esr, series, rd):
    part, resistor, least = chip
    parts = {"inductor": inductor, "inductor_esr": esr, resistor: least * scale}
    board = single(part, {"vbat": vbat}, leds={"series": series, "rd": rd}, **parts)
    board.gpio_sequence([(0, 9, 1), (0, 4, 0), (500, 5, 1), (500, 4, 1)], settle_ns=10**6)
    state = board.device_get("x")
    json.dumps(state, allow_nan=False)
    assert (
        0
        <= state["vout_v"] * state["leds"]["string"]["current_a"]
        <= vbat * state["ibat_a"] * 1.001
    )


@given(SCRIPTS)
def test_a_frame_sent_at_once_equals_one_sent_with_pauses(script):
    at_once, paused = Board(BOARD), Board(BOARD)
    paused.clock_hold(2**52)  # it never stops, but might at any time
    for method, params in script:
        assert at_once.call(method, **params) == paused.call(method, **params)
    assert outcome(at_once) == outcome(paused)
    assert at_once.trace_vcd() == paused.trace_vcd()


@given(SCRIPTS, st.sampled_from([1, 10, 60]), st.lists(st.integers(0, 10**8), max_size=4))
@settings(max_examples=40)
def test_on_a_battery_time_runs_forward_and_one_jump_equals_many(script, ohms, waits):
    switched = BOARD["devices"]["level"] | {"supply": {"enable": 8, "active": "low"}}
    devices = BOARD["devices"] | {"level": switched}
    config = BOARD | {"battery": {"resistance": ohms}, "devices": devices}
    once, often = Board(config), Board(config)
    for method, params in script:
        once.call(method, **params)
        once.clock_advance(sum(waits))
        often.call(method, **params)
        for wait_ns in [*waits, 0]:
            often.clock_advance(wait_ns)
    assert outcome(once) == outcome(often)
    history = once._circuit.history
    for track in (*history.supplies.values(), *(each.drives for each in history.devices.values())):
        times = [time_ns for time_ns, _ in track.latest(10**5)]
        assert times == sorted(times)
