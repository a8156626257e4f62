"""A board's chips as a device-tree overlay for QEMU's virt machine."""

import re
from collections.abc import Iterator

from ncpemu.protocols.results import Description, DeviceInfo

_FIRST_SLOT, _SLOT_BYTES = 0x0A00_0000, 0x200
_COLOR_IDS = {"red": 1, "green": 2, "blue": 3, "amber": 4, "violet": 5, "yellow": 6}
"""As in <dt-bindings/leds/common.h>, where white is 0."""
_RGB = 9
_GPIO = (
    "ncpemu_gpio: gpio {",
    'compatible = "virtio,device29";',
    "gpio-controller;",
    "#gpio-cells = <2>;",
    "};",
)


def slots(description: Description) -> list[str | None]:
    """What sits on each virtio-mmio bus in turn: the name of an I²C bus, or None for the lines."""
    buses = description["buses"]
    return [*buses[:1], None, *buses[1:]]


def overlay(description: Description) -> str:
    lines = ["/dts-v1/;", "/plugin/;"]
    for slot, bus in enumerate(slots(description)):
        lines += ["", f"&{{/virtio_mmio@{_FIRST_SLOT + slot * _SLOT_BYTES:x}}} {{"]
        lines += [*(_GPIO if bus is None else _bus(description, bus)), "};"]
    if leds := list(_gpio_leds(description)):
        lines += ["", "&{/} {", "leds {", 'compatible = "gpio-leds";', *leds, "};", "};"]
    return "".join(_indented(lines))


def _indented(lines: list[str]) -> Iterator[str]:
    depth = 0
    for line in lines:
        depth -= line == "};"
        yield "\t" * depth + line + "\n"
        depth += line.endswith("{")


def _label(name: str) -> str:
    """It becomes the name of a folder in /sys/class/leds."""
    safe = re.sub(r'[/"\\]', "_", name).encode()
    return '"' + "".join(chr(each) if each < 0x80 else f"\\x{each:02x}" for each in safe) + '"'


def _bus(description: Description, bus: str) -> Iterator[str]:
    yield from ("i2c {", 'compatible = "virtio,device22";')
    yield from ("#address-cells = <1>;", "#size-cells = <0>;")
    for name, device in description["devices"].items():
        if device.get("bus") == bus and "compatible" in device:
            yield from _controller(name, device)
    yield "};"


def _controller(name: str, device: DeviceInfo) -> Iterator[str]:
    yield from (
        f"led-controller@{device['address']:x} {{",
        f'compatible = "{device["compatible"]}";',
    )
    yield from (f"reg = <0x{device['address']:x}>;", "multi-led {", f"label = {_label(name)};")
    yield from (f"color = <{_RGB}>;", "#address-cells = <1>;", "#size-cells = <0>;")
    # `multi_intensity` goes by the order of the nodes.
    yield "/* The last comes first, because applying an overlay reverses them. */"
    for led, color in reversed(device["colors"].items()):
        sink, color_id = int(led.removeprefix("led")) - 1, _COLOR_IDS.get(color.lower(), 0)
        yield from (f"led@{sink} {{", f"reg = <{sink}>;", f"color = <{color_id}>;", "};")
    yield from ("};", "};")


def _gpio_leds(description: Description) -> Iterator[str]:
    """A chip that one line switches. The kernel has no driver for one that counts pulses."""
    taken = set()
    for name, device in description["devices"].items():
        pins = device["pins"]
        is_local = pins.get("local") == "low"
        line = pins.get("cs" if is_local else "en")
        if isinstance(line, int) and line not in taken:
            taken.add(line)
            yield from (f"led-{line} {{", f"label = {_label(name)};")
            yield from (f"gpios = <&ncpemu_gpio {line} {int(is_local)}>;", "};")
