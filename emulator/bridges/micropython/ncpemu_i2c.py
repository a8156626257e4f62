"""`machine.I2C` and `machine.SoftI2C`, as whole transfers."""

import errno

from ncpemu_link import board
from ncpemu_pins import line_of


class I2C:
    """A hardware controller, on the bus that has its pins or its number."""

    def __init__(self, id: int = 0, **settings: object) -> None:
        buses = board.description["buses"]
        if not buses or not isinstance(id, int):
            raise ValueError(f"I2C({id}) doesn't exist")
        named = f"i2c{id}"
        self._bus = named if named in buses else buses[id if 0 <= id < len(buses) else 0]
        self.init(**settings)

    def init(
        self, scl: object = None, sda: object = None, freq: int = 400_000, timeout: int = 0
    ) -> None:
        self._frequency_hz = freq
        if scl is None or sda is None:
            return
        buses, wiring = board.description["buses"], board.description["bus_lines"]
        given, own = [line_of(sda), line_of(scl)], wiring[buses.index(self._bus)]
        if given in wiring:
            self._bus = buses[wiring.index(given)]
        elif own:
            message = f"I2C is given SDA and SCL on {given}, but the bus is on {own}."
            board.call("findings.report", code="wrong-pins", message=message)

    def deinit(self) -> None:
        """The bus is idle between transfers anyway."""

    def scan(self) -> list[int]:
        return [each for each in range(0x08, 0x78) if self._send(each, [{"write": []}])["ack"]]

    def writeto(self, addr: int, buf: bytes, stop: bool = True) -> int:
        return self._transfer(addr, [{"write": list(_as_bytes(buf))}], stop)["written"]

    def writevto(self, addr: int, vector: list[bytes], stop: bool = True) -> int:
        return self.writeto(addr, b"".join([_as_bytes(each) for each in vector]), stop)

    def readfrom(self, addr: int, nbytes: int, stop: bool = True) -> bytes:
        return bytes(self._transfer(addr, [{"read": nbytes}], stop)["data"])

    def readfrom_into(self, addr: int, buf: bytearray, stop: bool = True) -> None:
        buf[:] = self.readfrom(addr, len(buf), stop)

    def writeto_mem(self, addr: int, memaddr: int, buf: bytes, *, addrsize: int = 8) -> None:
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
        buf[:] = self.readfrom_mem(addr, memaddr, len(buf), addrsize=addrsize)

    def _transfer(self, address: int, messages: list[dict], stop: bool = True) -> dict:
        """The last message's result. A NACK of data is no error: fewer bytes count as written."""
        result = self._send(address, messages, stop)
        if result.get("stuck"):
            raise OSError(errno.ETIMEDOUT)
        if not result["ack"] and not result.get("addressed"):
            raise OSError(errno.ENODEV)
        return result["messages"][-1]

    def _send(self, address: int, messages: list[dict], stop: bool = True) -> dict:
        for each in messages:
            each["address"] = address & 0x7F
        settings = {"bus": self._bus, "frequency_hz": self._frequency_hz, "stop": bool(stop)}
        board.spend()
        return board.call("i2c.transfer", messages=messages, **settings)


class SoftI2C(I2C):
    """A controller in software, on any two pins."""

    def __init__(self, scl: object, sda: object, *, freq: int = 400_000, timeout: int = 0) -> None:
        super().__init__(0, scl=scl, sda=sda, freq=freq)


def _as_bytes(buffer: bytes) -> bytes:
    return bytes(memoryview(buffer))  # refuses a list, as the real one does


def _pointer(register: int, bits: int) -> bytes:
    if bits not in (8, 16, 24, 32):
        raise ValueError("invalid addrsize")
    return (register & ((1 << bits) - 1)).to_bytes(bits // 8, "big")
