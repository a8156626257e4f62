"""Which of MicroPython's ports is followed. With no MCU, only what they all do is enforced."""

import json
import os

MCU = json.loads(os.getenv("NCPEMU_MCU") or "null")
IS_RP2 = bool(MCU) and MCU["name"] == "rp2040"
IS_ESP32 = bool(MCU) and MCU["name"] == "esp32"
TITLE = MCU["title"] if MCU else "MCU"
PINS = set(MCU["pin_names"].values()) if MCU else range(64)


def refuse_other_keywords(given: dict, *known: str) -> None:
    for name in given:
        if name not in known:
            raise TypeError("extra keyword arguments given")


def whole(number: int) -> int:
    if isinstance(number, float):
        raise TypeError("can't convert float to int")
    return number
