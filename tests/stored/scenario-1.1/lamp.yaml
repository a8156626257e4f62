version: 1
board: demo
steps:
  - wait_for: {output: ready, within: 1 s}
  - expect: {device: keypad, dark: true}
  - wait_for: {device: status, color: green}
  - expect: {device: status, led: led2, current: 2.11 mA}
  - wait_for: {device: status, dark: pwm_zero, within: 200 ms}
  - wait_for: {device: status, blinking: 2 Hz}
  - expect: {device: status, led: led2, blinking: 2 Hz, duty: 20 %}
  - wait: 3 s
  - expect: {device: status, blinking: 2.1 Hz, tolerance: 10 %}
  - force: {line: 2, level: low}
  - wait_for: {output: pressed, device: status, color: "#ffff00", within: 600 ms}
  - wait: 200 ms
  - expect: {device: keypad, dark: no, duty: 25 %, current: 3.33 mA}
  - expect: {device: keypad, blinking: 200 Hz, duty: 0.25}
  - set: {vbat: 3.2 V, ambient: 40 C}
  - fault: {kind: led_open, device: keypad}
  - wait_for: {finding: [open-load, ovp-tripped], within: 100 ms}
  - clear
