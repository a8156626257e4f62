# The status LED comes back after the supply has sagged.
program: handset.ino
steps:
  - force: {line: 14, voltage: 3.6 V}
  - wait: 2 s
  - fault: {kind: brown_out}
  - force: {line: 14, voltage: 2 V}
  - hold: {device: status, dark: unpowered, for: 200 ms}
  - clear: {}
  - force: {line: 14, voltage: 3.6 V}
  - wait_for: {device: status, color: green, within: 50 ms}
  - hold: {device: status, color: green, for: 2 s}
