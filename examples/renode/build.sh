#!/bin/sh
# build.sh MCU OUTPUT.elf [SOURCES AND FLAGS]
# Builds the lamp, or the sources that are given. It needs gcc-arm-none-eabi.
set -e
here=$(dirname "$0") mcu=$1 output=$2
shift 2
[ $# -gt 0 ] || set -- "$here/lamp.c" "$here/$mcu.c"
case $mcu in
    nrf52840) flash=0 ;;
    *) flash=0x08000000 ;;
esac
exec arm-none-eabi-gcc -mcpu=cortex-m4 -g -Og -Wall -ffreestanding -nostdlib \
    -Wl,--defsym=flash_start=$flash "$here/startup.c" "$@" -T "$here/flash.ld" -o "$output"
