"""`machine.I2C` and `machine.SoftI2C`, as whole transfers."""

import errno

from ncpemu_callbacks import heap
from ncpemu_link import board
from ncpemu_pins import line_of
from ncpemu_port import IS_ESP32, IS_RP2, MCU

# SDA and SCL of each controller, as on a Pico and in ports/esp32/machine_i2c.h.
_pins_of_controllers = [[19, 18], [26, 25]] if IS_ESP32 else [[4, 5], [6, 7]]
_NACKED = {"ack": False, "messages": []}


class I2C:
    """A hardware controller, on the bus that has its pins or its number."""

    _is_soft = False

    def __init__(self, id: int = 0, *given: int, **settings: object) -> None:
        buses = board.description["buses"]
        if not buses or not isinstance(id, int) or (MCU and id not in range(len(MCU["i2c"]))):
            raise ValueError(f"I2C({id}) doesn't exist")
        named = f"i2c{id}"
        self._id = id
        self._own_bus = named if named in buses else buses[id if 0 <= id < len(buses) else 0]
        self._pins = _pins_of_controllers[id] if MCU and not self._is_soft else [None, None]
        if given:
            settings["freq"] = given[0]
        self.init(**settings)

    def init(
        self, scl: object = None, sda: object = None, freq: int = 400_000, timeout: int = 0
    ) -> None:
        self._frequency_hz = freq
        for index, (wire, given) in enumerate((("sda", sda), ("scl", scl))):
            if given is None:
                continue
            if MCU and not self._is_soft and line_of(given) not in MCU["i2c"][self._id][wire]:
                raise ValueError(f"bad {wire.upper()} pin")
            self._pins[index] = line_of(given)
        if not (MCU or None in self._pins or self._bus()):
            self._report_pins()

    def _bus(self) -> str | None:
        """One for which the board file gives no lines is on whatever pins the script uses."""
        buses, wiring = board.description["buses"], board.description["bus_lines"]
        if self._pins in wiring:
            return buses[wiring.index(self._pins)]
        return None if self._own_lines() and None not in self._pins else self._own_bus

    def _own_lines(self) -> list[int]:
        return board.description["bus_lines"][board.description["buses"].index(self._own_bus)]

    def _report_pins(self) -> None:
        own = self._own_lines()
        board.report(
            "wrong-pins", f"I2C is given SDA and SCL on {self._pins}, but the bus is on {own}."
        )

    def deinit(self) -> None:
        """The bus is idle between transfers anyway."""

    def scan(self) -> list[int]:
        return [each for each in range(0x08, 0x78) if self._send(each, [{"write": []}])["ack"]]

    def writeto(self, addr: int, buf: bytes, stop: bool = True) -> int:
        with heap:
            return self._transfer(addr, [{"write": list(_as_bytes(buf))}], stop)["written"]

    def writevto(self, addr: int, vector: list[bytes], stop: bool = True) -> int:
        with heap:
            return self.writeto(addr, b"".join([_as_bytes(each) for each in vector]), stop)

    def readfrom(self, addr: int, nbytes: int, stop: bool = True) -> bytes:
        return bytes(self._transfer(addr, [{"read": nbytes}], stop)["data"])

    def readfrom_into(self, addr: int, buf: bytearray, stop: bool = True) -> None:
        with heap:
            buf[:] = self.readfrom(addr, len(buf), stop)

    def writeto_mem(self, addr: int, memaddr: int, buf: bytes, *, addrsize: int = 8) -> None:
        with heap:
            self.writevto(addr, [_pointer(memaddr, addrsize), buf])

    def readfrom_mem(self, addr: int, memaddr: int, nbytes: int, *, addrsize: int = 8) -> bytes:
        asking = {"write": list(_pointer(memaddr, addrsize))}
        last = self._transfer(addr, [asking, {"read": nbytes}])
        if "data" not in last:
            raise OSError(errno.EIO)
        return bytes(last["data"])

    def readfrom_mem_into(
        self, addr: int, memaddr: int, buf: bytearray, *, addrsize: int = 8
    ) -> None:
        with heap:
            buf[:] = self.readfrom_mem(addr, memaddr, len(buf), addrsize=addrsize)

    def _transfer(self, address: int, messages: list[dict], stop: bool = True) -> dict:
        """The last message's result. A NACK of data is no error: fewer bytes count as written."""
        result = self._send(address, messages, stop)
        if result.get("stuck"):
            raise OSError(errno.ETIMEDOUT)
        if not result["ack"] and not result.get("addressed"):
            has_bytes = messages[0].get("write") or messages[0].get("read")
            raise OSError(errno.EIO if IS_RP2 and has_bytes and not self._is_soft else errno.ENODEV)
        return result["messages"][-1]

    def _send(self, address: int, messages: list[dict], stop: bool = True) -> dict:
        for each in messages:
            each["address"] = address & 0x7F
        board.spend()
        bus = self._bus() or (None if MCU else self._own_bus)
        if bus is None:
            if _is_on_the_board(address):
                self._report_pins()
            return _NACKED
        settings = {"bus": bus, "frequency_hz": self._frequency_hz, "stop": bool(stop)}
        return board.call("i2c.transfer", messages=messages, **settings)


class SoftI2C(I2C):
    """A controller in software, on any two pins."""

    _is_soft = True

    def __init__(self, scl: object, sda: object, *, freq: int = 400_000, timeout: int = 0) -> None:
        super().__init__(0, scl=scl, sda=sda, freq=freq)

    def start(self, *_: object) -> None:
        board.report("not-modelled", "SoftI2C's start, stop, write and readinto do nothing here.")

    stop = write = readinto = start


def _is_on_the_board(address: int) -> bool:
    sections = board.description["config"]["buses"].values()
    neighbors = [each for bus in sections for each in bus["neighbors"].values()]
    return any(
        each.get("address") == address
        for each in list(board.description["devices"].values()) + neighbors
    )


def _as_bytes(buffer: bytes) -> bytes:
    return bytes(memoryview(buffer))  # refuses a list, as the real one does


def _pointer(register: int, bits: int) -> bytes:
    if bits not in (8, 16, 24, 32):
        raise ValueError("invalid addrsize")
    return (register & ((1 << bits) - 1)).to_bytes(bits // 8, "big")
