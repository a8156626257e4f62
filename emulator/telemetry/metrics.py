"""Prometheus metrics, read from the boards at scrape time."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ncpemu.host.boards import Host
from ncpemu.host.hosted import HostedBoard, Tally
from ncpemu.version import VERSION

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
LONG_LIVED_S = 60.0
MAX_PRIVATE_BOARDS = 100
"""Each board's id makes new series, so only so many get any, and only if kept or long-lived."""
ALL_PRIVATE = "(private)"

_LED_GAUGES = {
    "current_a": ("led_current_amperes", "Current in one LED, averaged over PWM."),
    "duty": ("led_duty_ratio", "The part of the time in which an LED carries current."),
}
_DEVICE_GAUGES = {
    "supply_v": ("device_supply_voltage_volts", "The voltage at the chip's supply pin."),
    "vout_v": ("output_voltage_volts", "The converter's output voltage."),
    "ibat_a": ("battery_current_amperes", "What the device draws from the battery."),
    "efficiency": ("efficiency_ratio", "The converter's output power over its input power."),
    "junction_c": ("junction_temperature_celsius", "The chip's junction temperature."),
}


@dataclass
class MqttHealth:
    connected: bool = False
    published: int = 0
    failures: int = 0


class Metrics(Collector):
    """A Prometheus collector that reads the boards when it is scraped."""

    def __init__(self, host: Host, mqtt: MqttHealth | None) -> None:
        self._host, self._mqtt = host, mqtt
        self._registry = CollectorRegistry(auto_describe=False)
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        yield from self._boards()
        yield from self._counters()
        yield from self._server()

    def _shown(self) -> list[HostedBoard]:
        boards, made_by_s = self._host.boards.values(), time.monotonic() - LONG_LIVED_S
        private = (one for one in boards if not one.shared and (one.keep or one.made_s < made_by_s))
        return [*(one for one in boards if one.shared), *islice(private, MAX_PRIVATE_BOARDS)]

    def _boards(self) -> Iterator[Metric]:
        leds = {key: _gauge(*each, "board", "device", "led") for key, each in _LED_GAUGES.items()}
        devices = {key: _gauge(*each, "board", "device") for key, each in _DEVICE_GAUGES.items()}
        supply = _gauge("supply_voltage_volts", "The battery's voltage with no load.", "board")
        ambient = _gauge("ambient_temperature_celsius", "The air around the board.", "board")
        for board in self._shown():
            board.sync()
            supply.add_metric([board.id], board.circuit.vbat_v)
            ambient.add_metric([board.id], board.circuit.ambient_c)
            for name, device in board.circuit.devices.items():
                state: Mapping[str, Any] = device.state(board.circuit.timeline.now_ns)
                for key, gauge in devices.items():
                    gauge.add_metric([board.id, name], state[key])
                for led, values in state["leds"].items():
                    for key, gauge in leds.items():
                        gauge.add_metric([board.id, name, led], values[key])
        yield from (*leds.values(), *devices.values(), supply, ambient)

    def _counters(self) -> Iterator[Metric]:
        tallies: dict[str, Tally] = {ALL_PRIVATE: self._host.retired.copy()}
        for board in self._host.boards.values():
            label = board.id if board.shared else ALL_PRIVATE
            tallies.setdefault(label, Counter()).update(board.tally())
        transfers = _counter("i2c_transfers", "I2C transfers.", "board", "result")
        findings = _counter("findings", "Findings, with repeats.", "board", "code", "severity")
        for label, tally in tallies.items():
            for (kind, *what), count in tally.items():
                if kind == "transfer":
                    transfers.add_metric([label, *what], count)
                else:
                    findings.add_metric([label, *what], count)
        yield from (transfers, findings)

    def _server(self) -> Iterator[Metric]:
        shared = sum(board.shared for board in self._host.boards.values())
        boards = _gauge("boards", "Boards that exist.", "kind")
        boards.add_metric(["shared"], shared)
        boards.add_metric(["private"], len(self._host.boards) - shared)
        build = _gauge("build_info", "The version of ncpemu.", "version")
        build.add_metric([VERSION], 1)
        yield from (boards, build)
        yield GaugeMetricFamily("ncpemu_connections", "Open connections.", self._host.sessions)
        if mqtt := self._mqtt:
            yield GaugeMetricFamily("ncpemu_mqtt_connected", "1 if connected.", mqtt.connected)
            yield CounterMetricFamily("ncpemu_mqtt_published", "Messages sent.", mqtt.published)
            yield CounterMetricFamily("ncpemu_mqtt_failures", "Connections lost.", mqtt.failures)


def _gauge(name: str, about: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"ncpemu_{name}", about, labels=labels)


def _counter(name: str, about: str, *labels: str) -> CounterMetricFamily:
    return CounterMetricFamily(f"ncpemu_{name}", about, labels=labels)
