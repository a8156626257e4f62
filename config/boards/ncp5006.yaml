# The NCP5006's typical application: five white LEDs at 13 mA.
version: 1
name: ncp5006
lines: {EN: 9}
devices:
  backlight:
    chip: NCP5006
    rsense: 15R
    pins: {en: EN}
    leds: {series: 5, vf: 3.4 V}
