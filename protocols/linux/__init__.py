"""The structures of Linux's I²C and GPIO ioctls."""
