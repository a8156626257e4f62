# The NCP5009's typical application: remote control of four white LEDs, 14.2 V in all.
version: 1
name: ncp5009
lines: {CS: 4, CLOCK: 5}
devices:
  backlight:
    chip: NCP5009
    rref: 30k
    pins: {cs: CS, clock: CLOCK}
    leds: {series: 4, vf: 3.55 V}
