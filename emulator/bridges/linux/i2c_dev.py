"""An open `/dev/i2c-N`, with the errno values of the kernel's "I2C/SMBUS Fault Codes"."""

import errno

from ncpemu.bridges.linux.calls import Call, OpenFile
from ncpemu.client.caller import Caller
from ncpemu.protocols.errors import refusal
from ncpemu.protocols.limits import MAX_DATA_BYTES
from ncpemu.protocols.linux import linux_i2c
from ncpemu.protocols.linux.linux_i2c import Plan


class I2cFile(OpenFile):
    """An open /dev/i2c-N, with the address that it was last given."""

    def __init__(self, board: Caller, bus: str, nack_errno: int | None = None) -> None:
        self._board, self._bus, self._nack_errno = board, bus, nack_errno
        self._address = 0
        self._ten_bit = self._pec = False

    def read(self, call: Call, pointer: int, size: int) -> int:
        size = min(size, MAX_DATA_BYTES)
        self._transfer(call, Plan([{"address": self._target(), "read": size}], [pointer]))
        return size

    def write(self, call: Call, pointer: int, size: int) -> int:
        data = call.read_memory(pointer, min(size, MAX_DATA_BYTES))
        self._transfer(call, Plan([{"address": self._target(), "write": list(data)}], []))
        return len(data)

    def ioctl(self, call: Call, request: int, argument: int) -> int:
        if request in (linux_i2c.SLAVE, linux_i2c.SLAVE_FORCE):
            # Callers pass an int, which leaves the upper half of the register undefined.
            if (address := argument & 0xFFFF_FFFF) > (0x3FF if self._ten_bit else 0x7F):
                raise refusal(errno.EINVAL)
            self._address = address
        elif request == linux_i2c.TENBIT:
            self._ten_bit = argument & 0xFFFF_FFFF != 0
        elif request == linux_i2c.PEC:
            self._pec = argument & 0xFFFF_FFFF != 0
        elif request == linux_i2c.FUNCS:
            call.write_memory(argument, linux_i2c.FUNCTIONALITY)
        elif request == linux_i2c.RDWR:
            plan = linux_i2c.combined_transfer(call.read_memory, argument)
            self._transfer(call, plan)
            return len(plan.messages)
        elif request == linux_i2c.SMBUS:
            self._transfer(
                call,
                linux_i2c.smbus_transfer(call.read_memory, argument, self._target(), self._pec),
            )
        elif request not in (linux_i2c.RETRIES, linux_i2c.TIMEOUT):
            raise refusal(errno.ENOTTY)
        return 0

    def _target(self) -> int:
        if self._ten_bit:
            raise refusal(errno.EAFNOSUPPORT)
        return self._address & 0x7F

    def _transfer(self, call: Call, plan: Plan) -> None:
        result = self._board.i2c_transfer(plan.messages, bus=self._bus)
        if result.get("stuck"):
            raise refusal(errno.EBUSY)
        if not result["ack"]:
            raise refusal(
                self._nack_errno or (errno.EIO if result.get("addressed") else errno.ENXIO)
            )
        reads = [bytes(each["data"]) for each in result["messages"] if "data" in each]
        for pointer, data in plan.stores(reads):
            call.write_memory(pointer, data)
