version: 1
name: stored
lines: {KEYS: 9}
devices:
  rgb: {chip: NCP5623B, rset: 47k5}
  keypad: {chip: NCP5006, rsense: 22R, pins: {en: KEYS}}
