# The NCP5623B's RGB application. Rset is 62 kΩ: the recommended 48 kΩ overloads the pump at white.
version: 1
name: ncp5623b
buses:
  i2c0: {frequency: 400 kHz, sda: 2, scl: 3}
devices:
  rgb:
    chip: NCP5623B
    rset: 62k
