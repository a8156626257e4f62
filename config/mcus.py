"""What each MCU's pins can do. Every route reads these facts, and none has its own.

A pin's number is its GPIO number, and the number of its line on the board.
"""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, WithJsonSchema


class I2cController(NamedTuple):
    sda: frozenset[int]
    scl: frozenset[int]
    """The pins that can carry each wire."""


class AlternateFunction(NamedTuple):
    """With this number in its AFR, an STM32's pin carries a signal such as I2C1_SDA."""

    pin: int
    number: int
    signal: str


class Mcu(NamedTuple):
    name: str
    title: str
    cpu_hz: int
    pin_names: Mapping[str, int]
    """A pin's first name is the one that messages use."""
    aliases: tuple[str, ...] = ()
    supply_v: float = 3.3
    input_only: frozenset[int] = frozenset()
    """They have no pull resistors either."""
    flash: frozenset[int] = frozenset()
    """The MCU runs its program through them."""
    timers: Mapping[int, int] | None = None
    """The timer of each pin that has PWM. With None, a timer reaches any output."""
    interrupts: frozenset[int] | None = None
    """With None, every pin has one."""
    adc: tuple[int, ...] = ()
    adc_bits: int = 12
    i2c: tuple[I2cController, ...] = ()
    arduino_pins: Mapping[str, int] = {}
    """The constants of the usual board in the Arduino core."""
    macros: tuple[str, ...] = ()
    """Those by which libraries recognise the Arduino core."""
    alternate_functions: tuple[AlternateFunction, ...] = ()

    @property
    def pins(self) -> frozenset[int]:
        return frozenset(self.pin_names.values())

    @property
    def outputs(self) -> frozenset[int]:
        return self.pins - self.input_only

    def pin_named(self, name: str) -> int | None:
        plain = re.sub(r"(?<=[._])0(?=\d)", "", name.upper()).replace("_", ".")
        return self.pin_names.get(plain)

    def name_of(self, pin: int) -> str:
        return next((name for name, each in self.pin_names.items() if each == pin), f"pin {pin}")

    def as_json(self) -> str:
        return json.dumps(self.as_data())

    def as_data(self) -> dict[str, Any]:
        """For the bridges that are not Python."""
        timers = dict.fromkeys(self.outputs, -1) if self.timers is None else self.timers
        return {
            "name": self.name,
            "title": self.title,
            "cpu_hz": self.cpu_hz,
            "pin_names": dict(self.pin_names),
            "input_only": sorted(self.input_only),
            "flash": sorted(self.flash),
            "timers": {str(pin): timers[pin] for pin in sorted(timers)},
            "interrupts": sorted(self.pins if self.interrupts is None else self.interrupts),
            "adc": list(self.adc),
            "adc_bits": self.adc_bits,
            "i2c": [{"sda": sorted(each.sda), "scl": sorted(each.scl)} for each in self.i2c],
        }


def _named(prefixes: Iterable[str], pins: Iterable[int], first: int = 0) -> dict[str, int]:
    numbers = list(pins)
    return {f"{prefix}{pin}": first + pin for prefix in prefixes for pin in numbers}


def _stm32_pins(ports: str, in_the_last: int) -> dict[str, int]:
    names: dict[str, int] = {}
    for index, port in enumerate(ports):
        count = in_the_last if port == ports[-1] else 16
        names |= _named([f"P{port}"], range(count), 16 * index)
    return names


def _alternate_functions(table: str) -> tuple[AlternateFunction, ...]:
    """A row has a peripheral, its number, and each of its signals with the pins for it."""
    found = []
    for row in table.strip().splitlines():
        peripheral, number, *signals = row.split()
        for signal, pins in (each.split("=") for each in signals):
            for name in pins.split(","):
                pin = 16 * (ord(name[0]) - ord("A")) + int(name[1:])
                found.append(AlternateFunction(pin, int(number), f"{peripheral}_{signal}"))
    return tuple(found)


def _analog(*pins: int) -> dict[str, int]:
    return {f"A{index}": pin for index, pin in enumerate(pins)}


# Microchip's datasheet, "I/O-Ports"; ArduinoCore-avr, variants/standard/pins_arduino.h.
# A6 and A7, which a Nano has, are inputs of the ADC alone.
ATMEGA328P = Mcu(
    "atmega328p",
    "ATmega328P",
    16_000_000,
    _named(["D"], range(20))
    | _named(["A"], range(8), 14)
    | _named(["PD"], range(8))
    | _named(["PB"], range(6), 8)
    | _named(["PC"], range(6), 14),
    aliases=("uno", "nano"),
    supply_v=5.0,
    input_only=frozenset({20, 21}),
    timers={5: 0, 6: 0, 9: 1, 10: 1, 3: 2, 11: 2},
    interrupts=frozenset({2, 3}),
    adc=tuple(range(14, 22)),
    adc_bits=10,
    i2c=(I2cController(frozenset({18}), frozenset({19})),),
    arduino_pins={"SDA": 18, "SCL": 19, "SS": 10, "MOSI": 11, "MISO": 12, "SCK": 13}
    | {"LED_BUILTIN": 13, **_analog(*range(14, 22))},
)

# Espressif's datasheet, "Pin Definitions"; arduino-esp32, variants/esp32/pins_arduino.h.
# GPIO9 and GPIO10 are free on some modules, and so are not counted as the flash's.
_ESP32_PINS = [*range(20), 21, 22, 23, 25, 26, 27, *range(32, 40)]
_ESP32_OUTPUTS = frozenset(each for each in _ESP32_PINS if each < 34)
ESP32 = Mcu(
    "esp32",
    "ESP32",
    240_000_000,
    _named(["GPIO", "IO"], _ESP32_PINS),
    input_only=frozenset(range(34, 40)),
    flash=frozenset({6, 7, 8, 11}),
    adc=(36, 37, 38, 39, 32, 33, 34, 35, 4, 0, 2, 15, 13, 12, 14, 27, 25, 26),
    i2c=(I2cController(_ESP32_OUTPUTS, _ESP32_OUTPUTS),) * 2,
    arduino_pins={"SDA": 21, "SCL": 22, "SS": 5, "MOSI": 23, "MISO": 19, "SCK": 18}
    | {"LED_BUILTIN": 2, "TX": 1, "RX": 3, "A0": 36, "A3": 39, "A4": 32, "A5": 33}
    | {"A6": 34, "A7": 35, "A10": 4, "A11": 0, "A12": 2, "A13": 15, "A14": 13, "A15": 12}
    | {"A16": 14, "A17": 27, "A18": 25, "A19": 26},
    macros=("ESP32", "ARDUINO_ARCH_ESP32", "ESP_PLATFORM", "CONFIG_IDF_TARGET_ESP32"),
)

# Raspberry Pi's datasheet, "GPIO functions"; arduino-pico, variants/rpipico and libraries/Wire.
RP2040 = Mcu(
    "rp2040",
    "RP2040",
    125_000_000,
    _named(["GP", "GPIO"], range(30)),
    aliases=("pico",),
    timers={pin: pin // 2 % 8 for pin in range(30)},
    adc=(26, 27, 28, 29),
    i2c=(
        I2cController(frozenset(range(0, 30, 4)), frozenset(range(1, 30, 4))),
        I2cController(frozenset(range(2, 30, 4)), frozenset(range(3, 30, 4))),
    ),
    arduino_pins={"SDA": 4, "SCL": 5, "SS": 17, "MOSI": 19, "MISO": 16, "SCK": 18}
    | {"LED_BUILTIN": 25, **_analog(26, 27, 28, 29)},
    macros=("ARDUINO_ARCH_RP2040", "ARDUINO_RASPBERRY_PI_PICO", "PICO_RP2040"),
)

# Nordic's product specification, "Pin assignments"; Adafruit_nRF52_Arduino, variants/pca10056.
_NRF52840_PINS = frozenset(range(48))
NRF52840 = Mcu(
    "nrf52840",
    "nRF52840",
    64_000_000,
    _named(["P0."], range(32)) | _named(["P1."], range(16), 32),
    adc=(2, 3, 4, 5, 28, 29, 30, 31),
    i2c=(I2cController(_NRF52840_PINS, _NRF52840_PINS),) * 2,
    arduino_pins={"SDA": 26, "SCL": 27, "SS": 44, "MOSI": 45, "MISO": 46, "SCK": 47}
    | {"LED_BUILTIN": 13, "LED_RED": 13, "LED_BLUE": 14, **_analog(3, 4, 28, 29, 30, 31)},
    macros=("NRF52840_XXAA", "NRF52_SERIES", "ARDUINO_ARCH_NRF52", "ARDUINO_NRF52_ADAFRUIT"),
)

# ST's datasheets, for the largest package of each.
_F407_FUNCTIONS = """
    I2C1   4 SCL=B6,B8 SDA=B7,B9
    I2C2   4 SCL=B10,F1,H4 SDA=B11,F0,H5
    I2C3   4 SCL=A8,H7 SDA=C9,H8
    TIM1   1 CH1=A8,E9 CH2=A9,E11 CH3=A10,E13 CH4=A11,E14
    TIM1   1 CH1N=A7,B13,E8 CH2N=B0,B14,E10 CH3N=B1,B15,E12
    TIM2   1 CH1=A0,A5,A15 CH2=A1,B3 CH3=A2,B10 CH4=A3,B11
    TIM3   2 CH1=A6,B4,C6 CH2=A7,B5,C7 CH3=B0,C8 CH4=B1,C9
    TIM4   2 CH1=B6,D12 CH2=B7,D13 CH3=B8,D14 CH4=B9,D15
    TIM5   2 CH1=A0,H10 CH2=A1,H11 CH3=A2,H12 CH4=A3,I0
    TIM8   3 CH1=C6,I5 CH2=C7,I6 CH3=C8,I7 CH4=C9,I2
    TIM8   3 CH1N=A5,A7,H13 CH2N=B0,B14,H14 CH3N=B1,B15,H15
    TIM9   3 CH1=A2,E5 CH2=A3,E6
    TIM10  3 CH1=B8,F6
    TIM11  3 CH1=B9,F7
    TIM12  9 CH1=B14,H6 CH2=B15,H9
    TIM13  9 CH1=A6,F8
    TIM14  9 CH1=A7,F9
    USART1 7 TX=A9,B6 RX=A10,B7
    USART2 7 TX=A2,D5 RX=A3,D6
    USART3 7 TX=B10,C10,D8 RX=B11,C11,D9
    UART4  8 TX=A0,C10 RX=A1,C11
    UART5  8 TX=C12 RX=D2
    USART6 8 TX=C6,G14 RX=C7,G9
"""
STM32F407 = Mcu(
    "stm32f407",
    "STM32F407",
    168_000_000,
    _stm32_pins("ABCDEFGHI", 12),
    alternate_functions=_alternate_functions(_F407_FUNCTIONS),
)
_MORE_F746_FUNCTIONS = """
    I2C4   4 SCL=D12,F14,H11 SDA=D13,F15,H12
    UART7  8 TX=E8,F7 RX=E7,F6
    UART8  8 TX=E1 RX=E0
"""
STM32F746 = Mcu(
    "stm32f746",
    "STM32F746",
    216_000_000,
    _stm32_pins("ABCDEFGHIJK", 8),
    alternate_functions=STM32F407.alternate_functions + _alternate_functions(_MORE_F746_FUNCTIONS),
)

MCUS = {each.name: each for each in (ATMEGA328P, ESP32, RP2040, NRF52840, STM32F407, STM32F746)}
_BY_ANY_NAME = {name: mcu for mcu in MCUS.values() for name in (mcu.name, *mcu.aliases)}


def find_mcu(typed: object) -> Mcu:
    name = re.sub(r"[\s_-]", "", str(typed)).lower()
    if name not in _BY_ANY_NAME:
        raise ValueError(f"there is no MCU {str(typed)[:40]!r}; known: {', '.join(_BY_ANY_NAME)}")
    return _BY_ANY_NAME[name]


McuName = Annotated[
    str,
    BeforeValidator(lambda given: find_mcu(given).name),
    WithJsonSchema({"anyOf": [{"enum": list(_BY_ANY_NAME)}, {"type": "string"}]}),
]
