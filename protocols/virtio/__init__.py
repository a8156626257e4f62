"""vhost-user and virtqueues, for a guest under QEMU."""
