version: 1
board: demo
steps:
  - wait_for: {output: ready, within: 1 s}
  - expect: {device: keypad, dark: true}
  - force: {line: 2, level: 0}
  - wait: 50 ms
  - force: {line: 2, level: null}
  - expect: {device: keypad, current: 13.3 mA}
  - wait: 29.9 s
  - expect: {device: keypad, dark: false}
  - wait_for: {device: keypad, dark: true, within: 100 ms}
