# The keypad stays lit for 10 s after the last press, and then fades out.
program: handset.ino
steps:
  - force: {line: 14, voltage: 3.6 V}
  - wait_for: {output: ready, within: 1 s}
  - press: {line: 2, for: 50 ms, bounce: 5 ms}
  - hold: {device: keypad, current: 13.3 mA, for: 6 s}
  - press: {line: 2, for: 50 ms, bounce: 5 ms}
  - hold: {device: keypad, current: 13.3 mA, for: 9.9 s}
  - wait_for: {device: keypad, fading: down, over: 1 s, within: 200 ms}
  - hold: {device: keypad, dark: true, line: 9, level: 0, for: 5 s}
