import pytest
from pytest import approx

from ncpemu import Board, ErrorCode, RequestError
from tests.support import FULL_A, MS, US, amps, banged, codes, send, settled


def test_time_moves_by_what_each_request_takes(board):
    assert board.i2c_write(0x38, [0x3F]) == {"time_ns": 50 * US, "ack": True, "written": 1}
    assert board.i2c_write(0x39, [1, 2]) == {"time_ns": 77_500, "ack": False, "written": 0}
    assert board.gpio_set(20, 1)["time_ns"] == 78_500
    assert board.gpio_sequence([(100, 20, 0), (400, 20, 1)])["time_ns"] == 80 * US
    assert board.env_set(vbat_v=3.0)["time_ns"] == board.device_get("panel")["time_ns"] == 80 * US


def test_a_transfer_stops_at_the_first_nack(board):
    write = {"address": 0x38, "write": [0x3F, 0]}
    result = board.i2c_transfer([write, {"address": 0x38, "read": 2}, write])
    assert not result["ack"]
    assert result["messages"] == [{"ack": True, "written": 2}, {"ack": False, "data": []}]


@pytest.mark.parametrize(
    ("method", "params", "cause"),
    [
        ("gpio.sequence", {"steps": [[5, 9, 1], [5, "nope", 1]]}, "no line named"),
        ("gpio.sequence", {"steps": [[5, 9, 1], [2**53 - 1, 9, 0]]}, "end of time"),
        ("gpio.pwm", {"line": "i2c0_sda", "frequency_hz": 1, "duty": 0.5}, "takes no PWM"),
        ("i2c.write", {"address": 0x38, "data": [0x3F], "bus": "i2c1"}, "did you mean 'i2c0'"),
        (
            "i2c.transfer",
            {"messages": [{"address": 56, "write": [63]}, {"address": 56}]},
            "write or read",
        ),
        (
            "i2c.transfer",
            {"messages": [{"address": 56, "write": [63], "no_start": True}]},
            "no_start",
        ),
        ("i2c.transfer", {"messages": [{"address": 56, "write": [63] * 8000}] * 5}, "32768"),
        ("env.set", {"vbat_v": 0, "photo_a": 1e-6}, "go together"),
        ("fault.set", {"kind": "led_open"}, "needs a device"),
        ("fault.set", {"kind": "led_open", "device": "status", "led": "red"}, "no LED"),
        ("fault.set", {"kind": "nack", "device": "keypad"}, "not on an I²C bus"),
        ("fault.set", {"kind": "output_short", "device": "keypad", "count": 1}, "not count"),
        ("device.get", {"device": "keypda"}, "did you mean 'keypad'"),
        ("device.measure", {"device": "keypad", "from_ns": 0, "to_ns": 5}, "time is only 0"),
        ("board.create", {"template": "../config/boards/demo.yaml"}, "no template"),
        ("board.create", {"config": {"devices": {"x": {"chip": "?"}}}}, "devices.x.chip"),
    ],
)
def test_a_refused_request_changes_nothing(board, method, params, cause):
    def snapshot():
        return board.device_list(), board.trace_vcd(), board.env_get(), board.board_list()

    before = snapshot()
    with pytest.raises(RequestError, match=cause):
        board.call(method, **params)
    assert snapshot() == before


def test_time_ends_where_json_is_still_exact(board):
    assert board.clock_advance(2**53 - 1)["time_ns"] == 2**53 - 1
    with pytest.raises(RequestError) as caught:
        board.gpio_set(9, 1)
    assert caught.value.code == ErrorCode.LIMIT


def test_a_reset_board_is_as_new(board):
    board.i2c_write(0x38, [0x3F, 0x5F])
    board.fault_set("nack")
    board.env_set(vbat_v=2.5)
    board.board_reset()
    for method in ("device.list", "env.get", "findings.list", "trace.vcd"):
        assert board.call(method) == Board().call(method)


def test_a_nack_fault_hits_the_nth_byte_of_the_next_transfers(board):
    board.fault_set("nack", bus="i2c0", byte=3, count=2)
    results = [board.i2c_write(0x38, [0x3F, 0, 0x41 + n]) for n in range(2)]
    assert [(each["ack"], each["written"], each["addressed"]) for each in results] == [
        (False, 2, True)
    ] * 2
    assert board.device_get("status")["registers"]["pwm"] == [0, 0, 0]
    assert board.i2c_write(0x38, [0x3F, 0, 0x5F])["ack"]
    assert board.env_get()["faults"] == []


def test_a_nack_falls_on_the_right_part_of_a_continued_message(board):
    board.fault_set("nack", byte=3)
    parts = [{"address": 0x38, "write": [0x3F, 0], "no_start": bool(n)} for n in range(3)]
    messages = board.i2c_transfer(parts)["messages"]
    assert messages == [{"ack": True, "written": 2}, {"ack": False, "written": 0}]


@pytest.mark.parametrize("kind", ["nack", "sda_stuck_low", "brown_out"])
def test_a_fault_lasts_until_it_is_cleared(board, kind):
    board.fault_set(kind, device="status")
    assert not any(board.i2c_write(0x38, [0x3F])["ack"] for _ in range(3))
    assert board.gpio_get("i2c0_sda")["level"] == (kind != "sda_stuck_low")
    board.fault_clear(kind, device="status")
    assert board.i2c_write(0x38, [0x3F])["ack"]


def test_traffic_is_decoded(board):
    board.i2c_write(0x38, [0x3F, 0x70, 0xE2, 0x5F])
    board.i2c_write(0x39, [0])
    first, second = board.trace_traffic()["frames"]
    assert first["text"] == "current step 31, filler, run fade, 16 ms a step, dropped (PWM1 = 31)"
    assert (second["text"], second["device"]) == ("address NACKed", None)


class TestBitBanging:
    @pytest.fixture
    def board(self):
        return Board("ncp5623b")

    def test_repeated_start_on_numbered_lines(self, board):
        board.gpio_sequence(banged([0x70, 0x3F], [0x70, 0x5F], sda=2, scl=3))
        assert amps(settled(board, "rgb")) == approx(FULL_A)
        assert not codes(board)

    @pytest.mark.parametrize(("address_byte", "level"), [(0x70, 0), (0x72, 1), (0x71, 1)])
    def test_the_chip_pulls_sda_low_to_ack(self, board, address_byte, level):
        steps = banged([address_byte])
        board.gpio_sequence(steps[:-4])
        assert board.gpio_get(2)["level"] == level
        board.gpio_sequence(steps[-4:])
        assert board.gpio_get(2)["level"] == 1

    def test_a_stop_in_mid_byte_drops_the_byte(self, board):
        steps = banged([0x70, 0x3F])
        board.gpio_sequence(steps[: 4 + 3 * 14] + steps[-3:])
        assert board.device_get("rgb")["dark_because"] == "never_programmed"
        board.gpio_sequence(banged([0x70, 0x25]))
        assert board.device_get("rgb")["registers"]["iled"] == 5

    @pytest.mark.parametrize(
        ("data", "half_ns", "found"),
        [
            ([0x70, 0x3F, 0x5F], 5000, {"i2c-byte-dropped"}),
            ([0x71], 5000, {"i2c-read"}),
            ([0xE0, 0x3F], 5000, {"i2c-no-ack", "chip-not-reached"}),
            ([0x70, 0x3F], 1249, {"i2c-too-fast"}),
            ([0x70, 0x3F], 1250, set()),
        ],
    )
    def test_findings(self, board, data, half_ns, found):
        board.gpio_sequence(banged(data, half_ns=half_ns))
        assert codes(board) == found

    def test_a_chip_that_loses_power_lets_go_of_sda(self, board):
        board.gpio_sequence(banged([0x70])[:-4])
        board.env_set(vbat_v=0)
        assert board.gpio_get(2)["level"] == 1


class TestRealtime:
    @pytest.fixture
    def board(self):
        return Board("demo", clock="realtime")

    def test_its_clock_cannot_be_advanced(self, board):
        with pytest.raises(RequestError) as caught:
            board.clock_advance(1)
        assert caught.value.code == ErrorCode.NOT_ALLOWED

    def test_it_cannot_be_carried_far_ahead(self, board):
        with pytest.raises(RequestError, match="60 s ahead"):
            board.gpio_sequence([(3600 * 1000 * MS, 9, 1)])

    def test_a_fade_has_slack(self, board):
        send(board, 0x25, 0xA7, 0xE1, 0x21)
        assert not codes(board)

    def test_a_claim_takes_an_unused_board_back_to_0(self, board):
        board.device_list()
        assert board.clock_claim() | {"board": ""} == {
            "time_ns": 0,
            "board": "",
            "clock": "virtual",
        }
