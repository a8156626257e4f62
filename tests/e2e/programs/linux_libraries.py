"""Written for a real Linux board. The argument names the library to use."""

import errno
import sys


def error_of(action):
    try:
        action()
    except OSError as error:
        return errno.errorcode[error.errno]
    return None


def with_smbus2():
    from smbus2 import SMBus, i2c_msg

    with SMBus(0) as bus:
        bus.write_quick(0x38)
        bus.write_byte(0x38, 0x3F)
        bus.write_byte_data(0x38, 0x41, 0x00)
        bus.write_i2c_block_data(0x38, 0x62, [0x70])
        bus.i2c_rdwr(i2c_msg.write(0x38, [0x80]), i2c_msg.write(0x38, [0x83]))
        print(error_of(lambda: bus.write_byte(0x39, 0)), error_of(lambda: bus.read_byte(0x38)))
    print(error_of(lambda: SMBus(1)))


def with_gpiod():
    import gpiod
    from gpiod.line import Bias, Direction, Edge, Value

    path = "/dev/gpiochip0"
    print(gpiod.is_gpiochip_device(path), gpiod.Chip(path).get_info().num_lines)
    config = {
        4: gpiod.LineSettings(Direction.OUTPUT, active_low=True),
        5: gpiod.LineSettings(Direction.OUTPUT),
        20: gpiod.LineSettings(Direction.INPUT, bias=Bias.PULL_UP),
    }
    with gpiod.request_lines(path, config, consumer="me") as lines:
        lines.set_value(4, Value.ACTIVE)
        for value in [Value.ACTIVE, Value.INACTIVE] * 3:
            lines.set_value(5, value)
        lines.set_value(4, Value.INACTIVE)
        print(gpiod.Chip(path).get_line_info(5).consumer, lines.get_value(20).name)
        print(error_of(lambda: gpiod.request_lines(path, config)))
        print(error_of(lambda: lines.set_value(20, Value.ACTIVE)))
    print(
        error_of(
            lambda: gpiod.request_lines(path, {5: gpiod.LineSettings(Direction.INPUT, Edge.BOTH)})
        )
    )
    with gpiod.request_lines(path, {(5, 9): gpiod.LineSettings(Direction.INPUT)}) as lines:
        lines.reconfigure_lines(
            {9: gpiod.LineSettings(Direction.OUTPUT, output_value=Value.ACTIVE)}
        )


def with_periphery():
    from periphery import GPIO, I2C

    with I2C("/dev/i2c-0") as bus:
        bus.transfer(0x38, [I2C.Message([0x3F, 0, 0x41, 0, 0x62]), I2C.Message([0x83])])
        print(error_of(lambda: bus.transfer(0x39, [I2C.Message([0])])))
    with GPIO("/dev/gpiochip0", 9, "out") as enable:
        enable.write(True)
        print(enable.read())


globals()[f"with_{sys.argv[1]}"]()
