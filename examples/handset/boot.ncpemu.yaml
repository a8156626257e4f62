# Red, green and blue for 300 ms each, and then green.
program: handset.ino
steps:
  - force: {line: 14, voltage: 3.6 V}  # A0 reads the battery
  - never: {device: keypad, dark: false}
  - wait_for: {device: status, color: red, within: 10 ms}
  - hold: {device: status, color: red, for: 290 ms}
  - wait_for: {device: status, color: green, within: 20 ms}
  - hold: {device: status, color: green, for: 290 ms}
  - wait_for: {device: status, color: blue, within: 20 ms}
  - hold: {device: status, color: blue, for: 290 ms}
  - wait_for: {output: ready, device: status, color: green, within: 50 ms}
  - hold: {device: status, led: led2, current: 2..2.2 mA, battery: "< 5 mA", for: 10 s}
