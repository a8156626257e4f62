mcu: stm32f407
crystal: 8 MHz
buses:
  i2c0: {sda: PB7, scl: PB6}
lines: {KEY: PA0}
devices:
  status: {chip: NCP5623B}
  keypad: {chip: NCP5006, pins: {en: PA6}}
