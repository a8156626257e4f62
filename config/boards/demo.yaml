# One of each chip. Served when no board is named.
version: 1
name: demo
vbat: 3.6 V
ambient: 25 C
buses:
  i2c0: {frequency: 400 kHz}
devices:
  status:
    chip: NCP5623B
    bus: i2c0
    rset: 62k
    leds:
      led1: {color: red, vf: 2.0 V}
      led2: {color: green, vf: 3.0 V}
      led3: {color: blue, vf: 3.1 V}
  backlight:
    chip: NCP5009
    rref: 30k
    pins: {cs: 4, clock: 5, local: open}
    leds: {series: 3, vf: 3.5 V}
  panel:
    chip: NCP5008
    rref: 30k
    pins: {cs: 6, clock: 7, local: 8}
    leds: {series: 4, vf: 3.4 V}
  keypad:
    chip: NCP5006
    rsense: 15R
    pins: {en: 9}
    leds: {series: 5, vf: 3.4 V}
