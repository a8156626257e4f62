"""The board as virtio I²C and GPIO devices, for a guest under QEMU."""
