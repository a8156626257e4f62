"""`/dev/gpiochip0` and its line requests. A line keeps its level when it is given back."""

import errno
import os
import struct
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

from ncpemu.bridges.linux.calls import Call, OpenFile
from ncpemu.bridges.linux.edges import EdgeWatcher, Watch
from ncpemu.bridges.linux.pulse_timing import PulseTiming
from ncpemu.client.caller import Caller
from ncpemu.config.fields import LINE_COUNT
from ncpemu.protocols.errors import refusal
from ncpemu.protocols.linux import linux_gpio
from ncpemu.protocols.linux.linux_gpio import DIRECTION, EDGE, Flag, Request, Setting

NAME = "gpiochip0"
LABEL = "ncpemu"
_LINE_SETUP_NS = 1000


class GpioChip:
    """The state of /dev/gpiochip0's lines, which all of its files share."""

    def __init__(
        self,
        board: Caller,
        names: Mapping[str, int],
        label: str = LABEL,
        timing: PulseTiming | None = None,
    ) -> None:
        self._board, self._timing = board, timing
        self.label = label
        self.edges = EdgeWatcher(board)
        self.names = {number: name for name, number in reversed(list(names.items()))}
        self.consumers: dict[int, bytes] = {}
        self.flags = [Flag.INPUT] * LINE_COUNT

    def configure(self, offsets: Sequence[int], settings: Sequence[Setting]) -> None:
        """One line after another, as in the kernel. A line with no direction stays as it is."""
        steps = []
        for offset, (flags, value, _) in zip(offsets, settings, strict=True):
            if flags & DIRECTION:
                steps.append((_LINE_SETUP_NS, offset, _level(flags, value)))
        self._board.gpio_sequence(steps)
        for offset, (flags, *_) in zip(offsets, settings, strict=True):
            self.flags[offset] = (
                flags if flags & DIRECTION else flags | self.flags[offset] & DIRECTION
            )

    def set(self, values: Mapping[int, int]) -> None:
        if inputs := [offset for offset in values if Flag.OUTPUT not in self.flags[offset]]:
            for offset in inputs:
                level = values[offset] ^ (Flag.ACTIVE_LOW in self.flags[offset])
                self._board.findings_attempt(line=offset, level=level)
            raise refusal(errno.EPERM)
        levels = {offset: _level(self.flags[offset], value) for offset, value in values.items()}
        falls_first = sorted(levels, key=lambda offset: levels[offset] != 0)
        began_ns = time.monotonic_ns()
        self._board.gpio_sequence([(0, offset, levels[offset]) for offset in falls_first])
        if self._timing:
            self._timing.note(levels, began_ns)

    def get(self, offset: int) -> int:
        line, flags = self._board.gpio_get(offset), self.flags[offset]
        level = line["level"]
        if line["floating"] and (bias := _bias(flags)) is not None:
            level = bias
        return level ^ (Flag.ACTIVE_LOW in flags)


def _level(flags: Flag, value: int) -> int | None:
    level = value ^ (Flag.ACTIVE_LOW in flags)
    released = Flag.OUTPUT not in flags or (Flag.OPEN_DRAIN if level else Flag.OPEN_SOURCE) in flags
    return None if released else level


def _bias(flags: Flag) -> int | None:
    return int(Flag.PULL_UP in flags) if flags & (Flag.PULL_UP | Flag.PULL_DOWN) else None


def _known(number: int) -> tuple[Request, bool]:
    """The request, and whether it is of version 1."""
    try:
        request = Request(number)
    except ValueError:
        raise refusal(errno.EINVAL) from None
    return request, request.name.endswith("_V1")


class ChipFile(OpenFile):
    """An open /dev/gpiochip0."""

    has_events = True

    def __init__(self, chip: GpioChip) -> None:
        self._chip = chip

    def ioctl(self, call: Call, request: int, argument: int) -> int:
        (request, v1), chip = _known(request), self._chip
        raw = call.read_memory(argument, request.size)
        if request == Request.CHIP_INFO:
            call.write_memory(argument, linux_gpio.chip_info(NAME, chip.label))
        elif request in (Request.LINE_INFO, Request.LINE_INFO_V1):
            offset = linux_gpio.asked_offset(raw, v1)
            consumer = chip.consumers.get(offset, b"")
            flags = chip.flags[offset] | (Flag.USED if consumer else 0)
            name = chip.names.get(offset, "")
            call.write_memory(argument, linux_gpio.line_info(offset, name, consumer, flags, v1))
        elif request in (Request.GET_LINES, Request.GET_LINES_V1, Request.GET_EVENTS_V1):
            for_events = request == Request.GET_EVENTS_V1
            asked = (
                linux_gpio.event_request(raw) if for_events else linux_gpio.line_request(raw, v1)
            )
            fd = self._hand_over(call, asked, v1)
            call.write_memory(argument + request.size - 4, struct.pack("i", fd))  # the last field
        elif request in (Request.WATCH, Request.WATCH_V1, Request.UNWATCH):
            raise refusal(errno.EOPNOTSUPP)
        else:
            raise refusal(errno.EINVAL)
        return 0

    def _hand_over(self, call: Call, asked: linux_gpio.LineRequest, v1: bool) -> int:
        chip, offsets = self._chip, asked.offsets
        if len(set(offsets)) < len(offsets) or chip.consumers.keys() & offsets:
            raise refusal(errno.EBUSY)
        chip.configure(offsets, asked.settings)
        chip.consumers |= dict.fromkeys(offsets, asked.consumer)
        lines = _LinesFile(chip, offsets, v1)
        fd = call.give(lines)
        lines.watch_edges(dict(zip(offsets, asked.settings, strict=True)))
        return fd


class _LinesFile(OpenFile):
    """The file that a request for lines gives."""

    path = "lines"
    flags = os.O_RDONLY
    has_events = True

    def __init__(self, chip: GpioChip, offsets: Sequence[int], v1: bool) -> None:
        self._chip, self._offsets, self._v1 = chip, offsets, v1
        self._events: Counter[int] = Counter()

    def watch_edges(self, settings: Mapping[int, Setting]) -> None:
        for offset, (flags, _, debounce_us) in settings.items():
            self._chip.edges.forget(offset)
            if flags & EDGE:
                watch = Watch(partial(self._tell, offset, flags), _bias(flags), 1000 * debounce_us)
                watch.level = self._chip.get(offset) ^ (Flag.ACTIVE_LOW in flags)
                self._chip.edges.watch(offset, watch)

    def _tell(self, offset: int, flags: Flag, ago_ns: int, level: int) -> None:
        rising = level != (Flag.ACTIVE_LOW in flags)
        if (Flag.EDGE_RISING if rising else Flag.EDGE_FALLING) in flags:
            self._events[offset] += 1
            now_ns = time.time_ns() if Flag.REALTIME_EVENTS in flags else time.monotonic_ns()
            counts = self._events.total(), self._events[offset]
            self.announce(linux_gpio.edge_event(now_ns - ago_ns, rising, offset, counts, self._v1))

    def ioctl(self, call: Call, request: int, argument: int) -> int:
        (request, v1), chip, offsets = _known(request), self._chip, self._offsets
        raw = call.read_memory(argument, request.size)
        if request in (Request.SET_CONFIG, Request.SET_CONFIG_V1):
            pairs = zip(offsets, linux_gpio.settings(raw, len(offsets), v1), strict=True)
            # The kernel leaves a line with no direction wholly alone, and in version 1 refuses it.
            changed = {offset: setting for offset, setting in pairs if setting.flags & DIRECTION}
            if v1 and not changed:
                raise refusal(errno.EINVAL)
            chip.configure(list(changed), list(changed.values()))
            self.watch_edges(changed)
        elif request == Request.SET_VALUES_V1:
            chip.set({offset: int(raw[index] != 0) for index, offset in enumerate(offsets)})
        elif request == Request.GET_VALUES_V1:
            call.write_memory(argument, bytes(map(chip.get, offsets)).ljust(request.size, b"\0"))
        elif request in (Request.SET_VALUES, Request.GET_VALUES):
            bits, mask = linux_gpio.VALUES.unpack(raw)
            chosen = {index: offset for index, offset in enumerate(offsets) if mask >> index & 1}
            if not chosen:
                raise refusal(errno.EINVAL)
            if request == Request.SET_VALUES:
                chip.set({offset: bits >> index & 1 for index, offset in chosen.items()})
            else:
                bits = sum(chip.get(offset) << index for index, offset in chosen.items())
                call.write_memory(argument, linux_gpio.VALUES.pack(bits, mask))
        else:
            raise refusal(errno.EINVAL)
        return 0

    def closed(self) -> None:
        for offset in self._offsets:
            self._chip.edges.forget(offset)
            del self._chip.consumers[offset]
            self._chip.flags[offset] &= DIRECTION
