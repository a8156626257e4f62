"""`ncpemu cflags`. A build may run it for every file, so it imports no model."""

import sys
from pathlib import Path

import click

import ncpemu.bridges


@click.command("cflags")
@click.option("--arduino", is_flag=True, help="For a sketch, with Arduino.h, Wire.h and main.")
@click.option("--no-prototypes", is_flag=True, help="Leave out the part that needs GCC.")
def cflags_command(arduino: bool, no_prototypes: bool) -> None:
    """Print the compiler flags for the C client."""
    bridges = Path(ncpemu.bridges.__file__).parent
    flags = [f"-I{bridges / 'include'}", "-D_DEFAULT_SOURCE"]
    if arduino:
        # The Arduino IDE also includes Arduino.h unasked, and compiles with -fpermissive.
        flags += [
            f"-I{bridges / 'arduino'}",
            "-DARDUINO=10819",
            "-fpermissive",
            "-fsigned-char",
            "-include Arduino.h",
        ]
        if not no_prototypes:
            flags.append(f"-wrapper {sys.executable},-I,{bridges / 'arduino/prototypes.py'}")
    click.echo(" ".join(flags))
