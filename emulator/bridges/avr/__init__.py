"""An ATmega328P on avr8js, with an Uno's pins on a board. It runs under Node."""
