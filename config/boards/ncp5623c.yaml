# The NCP5623C, which is the B at the address 0x39.
version: 1
name: ncp5623c
buses:
  i2c0: {frequency: 400 kHz, sda: 2, scl: 3}
devices:
  rgb:
    chip: NCP5623C
    rset: 62k
