# The same as software_pwm.ino, under MicroPython.
import time

from machine import Pin

enable = Pin(9, Pin.OUT)
while True:
    enable.on()
    time.sleep_us(250)
    enable.off()
    time.sleep_us(750)
