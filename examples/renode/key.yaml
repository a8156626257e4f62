# A scenario for the lamp, on any of its boards.
steps:
  - wait_for: {output: ready, within: 100 ms}
  - hold: {device: status, color: green, for: 500 ms}
  - press: {line: KEY, for: 50 ms, bounce: 5 ms}
  - hold: {device: keypad, current: 6.6..6.7 mA, for: 1.9 s}
  - wait_for: {device: keypad, dark: true, within: 200 ms}
  - reset: {}
  - wait_for: {output: ready, within: 100 ms}
