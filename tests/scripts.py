"""Random firmware, for the property tests."""

from hypothesis import strategies as st

BOARD = {
    "buses": {"i2c0": {"sda": 2, "scl": 3}},
    "devices": {
        "rgb": {"chip": "NCP5623B", "rset": "31k"},
        "level": {"chip": "NCP5009", "pins": {"cs": 4, "clock": 5, "local": 6}},
        "plain": {"chip": "NCP5006", "pins": {"en": 7}, "fb_dimming": {"line": 8}},
    },
}


def _call(method, **params):
    return st.tuples(st.just(method), st.fixed_dictionaries(params))


_line, _level = st.integers(4, 8), st.sampled_from([0, 1, None])
_delay = st.sampled_from([1, 20, 150, 400, 5000, 120_000])
_device = st.sampled_from(list(BOARD["devices"]))
WIRE_CALLS = st.one_of(
    _call(
        "i2c.write",
        address=st.sampled_from([0x38, 0x38, 0x39]),
        data=st.binary(max_size=5).map(list),
    ),
    _call("gpio.set", line=_line, level=_level),
    _call("gpio.sequence", steps=st.lists(st.tuples(_delay, _line, _level), max_size=12)),
    _call("clock.advance", ns=st.sampled_from([50_000, 2 * 10**6, 30 * 10**6, 10**9])),
)
CALLS = st.one_of(
    WIRE_CALLS,
    _call(
        "gpio.pwm",
        line=_line,
        frequency_hz=st.sampled_from([30, 1e3, 7e3, 6e6]),
        duty=st.floats(0, 1),
    ),
    _call("env.set", vbat_v=st.floats(0, 7.5) | st.just(3.6)),
    _call("env.set", ambient_c=st.floats(-50, 170)),
    _call("env.set", device=st.just("level"), photo_a=st.floats(0, 70e-6)),
    _call(
        "fault.set", kind=st.sampled_from(["led_open", "led_short", "output_short"]), device=_device
    ),
    _call("fault.clear"),
)
SCRIPTS = st.lists(CALLS, min_size=5, max_size=30)


def outcome(board):
    return board.device_list()["devices"], board.findings_list()["findings"]
