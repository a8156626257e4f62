#!/bin/sh
# Builds a sketch for an Uno with Debian's gcc-avr, avr-libc and arduino-core-avr.
# Usage: build.sh SKETCH.ino OUT.hex
set -eu
avr=${ARDUINO_AVR:-/usr/share/arduino/hardware/arduino/avr}
core=$avr/cores/arduino
wire=$avr/libraries/Wire/src
sketch=$(realpath "$1")
hex=$(realpath "$2")
objects=$(mktemp -d)
trap 'rm -rf "$objects"' EXIT
cd "$objects"

# Debian's float.h lacks DECIMAL_DIG in C++, and the core uses it.
set -- -mmcu=atmega328p -Os -w -ffunction-sections -fdata-sections -DF_CPU=16000000L \
    -DARDUINO=10819 -DDECIMAL_DIG=__DECIMAL_DIG__ -I"$core" -I"$avr/variants/standard" -I"$wire"
avr-gcc "$@" -c "$core"/*.c "$wire/utility/twi.c"
avr-g++ "$@" -std=gnu++11 -fpermissive -fno-exceptions -fno-threadsafe-statics \
    -c "$core"/*.cpp "$wire/Wire.cpp"
avr-ar rcs core.a ./*.o
avr-g++ "$@" -std=gnu++11 -fpermissive -fno-exceptions -fno-threadsafe-statics -Wl,--gc-sections \
    -include Arduino.h -x c++ "$sketch" -x none core.a -lm -o sketch.elf
avr-objcopy -O ihex -R .eeprom sketch.elf "$hex"
