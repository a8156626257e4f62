"""The analog state for a drive. Firmware returns to the same few, so solutions are kept."""

from functools import lru_cache

from ncpemu.devices.chip import Drive, Output


@lru_cache(maxsize=4096)
def output_of(drive: Drive) -> Output:
    return drive.solve()
