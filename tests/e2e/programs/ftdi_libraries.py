"""Written for a real FT232H. The argument names the way to use it."""

import sys

URL = "ftdi://ftdi:232h/1"
CS, CLOCK, EN = 1 << 4, 1 << 5, 1 << 9
THREE_PULSES = [CS, 0, *[CLOCK, 0] * 3, CS]


def with_i2c():
    from pyftdi.i2c import I2cController, I2cNackError

    cable = I2cController()
    cable.configure(URL, frequency=int(sys.argv[2]))
    gpio = cable.get_gpio()
    gpio.set_direction(CS | CLOCK | EN, CS | CLOCK | EN)
    for value in THREE_PULSES:
        gpio.write(value | EN)
    chip = cable.get_port(0x38)
    chip.write([0x3F, 0x70, 0x41, 0x70, 0x62])
    chip.write([0x83])
    try:
        cable.get_port(0x39).write([0])
    except I2cNackError:
        print("NACK", hex(gpio.read(with_output=True)))
    cable.close()


def with_gpio():
    from pyftdi import gpio

    port = getattr(gpio, f"Gpio{sys.argv[2]}Controller")()
    port.configure(URL, direction=CS | CLOCK, frequency=100_000, initial=CS)
    if sys.argv[2] == "Sync":
        print(hex(port.exchange(bytes([*THREE_PULSES, CS]))[-1] & 0xF0))
    else:
        port.write(THREE_PULSES)
        levels = port.read()
        print(hex((levels if isinstance(levels, int) else levels[0]) & 0xF0))
    port.close()


def with_blinka():
    import board
    import digitalio

    bus = board.I2C()
    while not bus.try_lock():
        pass
    print(bus.scan())  # it probes by reading, which this chip NACKs
    bus.writeto(0x38, bytes([0x3F, 0x70, 0x41, 0x70, 0x62, 0x70, 0x83]))
    try:
        bus.writeto(0x39, b"\0")
    except OSError as error:
        print(type(error).__name__)
    enable = digitalio.DigitalInOut(board.C1)
    enable.switch_to_output(True)


globals()[f"with_{sys.argv[1]}"]()
