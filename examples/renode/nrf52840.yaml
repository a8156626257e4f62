mcu: nrf52840
buses:
  i2c0: {sda: P0.26, scl: P0.27}
lines: {KEY: P0.11}
devices:
  status: {chip: NCP5623B}
  keypad: {chip: NCP5006, pins: {en: P0.13}}
