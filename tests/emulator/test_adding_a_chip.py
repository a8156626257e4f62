"""A chip that is added by the steps in docs/architecture.md, and by nothing else."""

from typing import NamedTuple

import pytest

from ncpemu import Board
from ncpemu.bridges.qemu.devicetree import overlay
from ncpemu.config import chips, loader
from ncpemu.config.leds import SinkConfig
from ncpemu.config.stimuli import Stimulus
from ncpemu.devices import ncp5623_pump
from ncpemu.devices.chip import I2cChip, Output
from ncpemu.devices.signals import Light
from ncpemu.report.review.worst_case import review
from ncpemu.testing import BoardUnderTest
from tests.support import banged, codes

ADDRESS, REFUSED = 0x2A, 0xEE


class Level(NamedTuple):
    milliamperes: int

    def solve(self):
        amperes = self.milliamperes / 1000
        mode, dark = ("on", None) if amperes else ("off", "shutdown")
        return Output(mode, dark, (Light(amperes),), 3.0, amperes, 1.0, 25.0, {})

    def worst_case(self):
        return self

    def family(self):
        return self

    def under(self, conditions):
        return self

    def is_idle(self):
        return False

    def shut_down(self):
        return Level(0)


class Dimmer(I2cChip):
    """A byte is its LED's current in mA, a read gives that back, and 0xEE is NACKed."""

    ratings, address = ncp5623_pump.RATINGS, ADDRESS

    def select(self, time_ns, read):
        return True

    def receive(self, time_ns, byte):
        if byte != REFUSED:
            self._level = byte
            self._settle(time_ns)
        return byte != REFUSED

    def transmit(self):
        return self._level

    def describe(self, data):
        return [f"{each} mA" for each in data]

    def registers(self):
        return {"level": self._level}

    def _reset(self, time_ns, *, settled):
        self._level = 0

    def _update(self, time_ns):
        return Level(self._level)

    def _check_circuit(self):
        return []


class DimmerConfig(chips.I2cDeviceConfig):
    parts = ("DIMMER",)
    order_suffix = "TR"

    @property
    def address(self):
        return ADDRESS

    lamp: SinkConfig = SinkConfig(color="red")

    def build(self, listener, corner):
        return Dimmer(self.chip, {"lamp": self.lamp.led()}, listener)

    def led_sections(self):
        return {"lamp": self.lamp}

    def with_drops(self, drops_v):
        return self.model_copy(update={"lamp": self.lamp.model_copy(update={"vf": drops_v[0]})})

    def brightest(self):
        return [Stimulus("20 mA", frames=(bytes([20]),))]


@pytest.fixture
def board(monkeypatch):
    monkeypatch.setitem(chips.SECTIONS, "DIMMER", DimmerConfig)  # the line in REGISTRY
    return BoardUnderTest(Board({"devices": {"x": {"chip": "dimmer"}}}))


def test_it_lights_and_answers_a_read(board):
    messages = [{"address": ADDRESS, "write": [12]}, {"address": ADDRESS, "read": 2}]
    assert board.i2c_transfer(messages)["messages"][1] == {"ack": True, "data": [12, 12]}
    board.sleep(0.1)
    board.assert_color("x", "red")
    board.assert_current("x", 0.012)
    assert [each["text"] for each in board.trace_traffic()["frames"]] == ["12 mA", "read 2 bytes"]
    assert not codes(board)


def test_its_nack_is_the_same_by_every_way_in(board):
    data = [5, REFUSED, 9]
    written = board.i2c_write(ADDRESS, data)
    assert (written["ack"], written["written"], written["addressed"]) == (False, 1, True)
    transferred = board.i2c_transfer([{"address": ADDRESS, "write": data}])
    assert transferred["messages"] == [{"ack": False, "written": 1}]
    board.gpio_sequence(banged([ADDRESS << 1, 5, REFUSED]))
    assert [each["text"] for each in board.trace_traffic()["frames"]] == ["5 mA, 0xEE NACKed"] * 3
    assert board.device_get("x")["registers"] == {"level": 5}


def test_no_lease_promises_its_ack(board):
    assert board.clock_lease()["buses"]["i2c0"][1:] == []


def test_it_is_taken_for_no_other_chip(board):
    assert "ncp5623" not in overlay(board.board_describe())
    with pytest.raises(ValueError, match="no fades of its own"):
        board.assert_fade("x", 0, 5, 1)


def test_the_design_review_takes_it(board):
    made = review(loader.load({"devices": {"x": {"chip": "dimmer"}}}), [], [], strict=False)
    assert made["passed"]
    assert "0.02" in str(made["devices"]["x"])
