"""`/dev/i2c-N` and `/dev/gpiochip0` for unmodified programs, through a preloaded library."""
