"""`ncpemu cflags`. A build may run it for every file, so it imports no model."""

import sys
from pathlib import Path

import click

from ncpemu import bridges


@click.command("cflags")
@click.option("--arduino", is_flag=True, help="For a sketch, with Arduino.h, Wire.h and main.")
@click.option("--no-prototypes", is_flag=True, help="Leave out the part that needs GCC.")
def cflags_command(arduino: bool, no_prototypes: bool) -> None:
    """Print the compiler flags for the C client."""
    flags = bridges.host_flags(arduino=arduino)
    if arduino:
        # The Arduino IDE also includes Arduino.h unasked, and compiles with -fpermissive.
        flags += ["-fpermissive", "-include Arduino.h"]
        if not no_prototypes:
            script = Path(bridges.__file__).parent / "arduino/prototypes.py"
            flags.append(f"-wrapper {sys.executable},-I,{script}")
    click.echo(" ".join(flags))
