# Below 3.3 V there are three red flashes every 2 s, and no keypad light.
program: handset.ino
steps:
  - set: {vbat: 3.35 V}
  - force: {line: 14, voltage: 3.35 V}
  - wait: 1 s
  - hold: {device: status, color: green, for: 2 s}
  - set: {vbat: 3.25 V}
  - force: {line: 14, voltage: 3.25 V}
  - never: {device: keypad, dark: false}
  - press: {line: 2}
  - wait: 3 s
  - hold: {device: status, flashes: 3, color: red, battery: "< 1.5 mA", for: 10 s}
  - wait_for: {device: status, color: red, within: 1 s}
  - wait: 550 ms
  - hold: {device: status, dark: true, for: 1.4 s}
  - wait_for: {device: status, color: red, within: 100 ms}
