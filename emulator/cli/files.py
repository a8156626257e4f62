"""The commands that need no server: `check`, `schema` and `cflags`."""

import json
import sys
from pathlib import Path

import click

import ncpemu.bridges
from ncpemu import report
from ncpemu.client.local import Board
from ncpemu.config import loader
from ncpemu.protocols import jsonrpc


@click.command("check")
@click.argument("board")
@click.option("--json", "as_json", is_flag=True, help="Print the board as understood.")
def check_command(board: str, as_json: bool) -> None:
    """Check a board file, and say what is on it."""
    config = loader.load(board)
    if as_json:
        click.echo(json.dumps(loader.as_data(config), indent=2))
        return
    built = Board(loader.as_data(config))
    click.echo(f"{config.name}: the board file is valid")
    for name, device in built.board_describe()["devices"].items():
        wiring = [f"{pin} {where}" for pin, where in device["pins"].items()]
        wiring += [f"0x{device['address']:02X} on {device['bus']}"] if "bus" in device else []
        click.echo(f"  {name}: {device['chip']}, {', '.join(wiring)}")
    for line in report.finding_lines(built.findings_list()["findings"]):
        click.echo(line)


@click.command("schema")
@click.argument("of", type=click.Choice(["board", "protocol"]), default="board")
def schema_command(of: str) -> None:
    """Print the JSON Schema of board files or of the protocol."""
    click.echo(
        json.dumps(loader.json_schema() if of == "board" else jsonrpc.json_schema(), indent=2)
    )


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
            "-include Arduino.h",
        ]
        if not no_prototypes:
            flags.append(f"-wrapper {sys.executable},-I,{bridges / 'prototypes.py'}")
    click.echo(" ".join(flags))
