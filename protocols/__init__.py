"""Codecs without I/O: socket messages, bit-level I²C, MPSSE, Linux ioctl structures and VCD."""
