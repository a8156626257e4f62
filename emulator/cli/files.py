"""`ncpemu check`, `ncpemu devicetree` and `ncpemu schema`."""

import json
import sys

import click

from ncpemu.bridges.qemu.devicetree import overlay
from ncpemu.client.local import Board
from ncpemu.config import loader
from ncpemu.config.errors import BoardFileError
from ncpemu.config.quantities import Limits, split_range
from ncpemu.config.scenarios import scenario
from ncpemu.config.schema import AMBIENT_C, VBAT_V, BoardConfig
from ncpemu.protocols import jsonrpc
from ncpemu.report.review.text import review_lines
from ncpemu.report.review.worst_case import review
from ncpemu.report.text import finding_lines

_SCHEMAS = {
    "board": loader.json_schema,
    "scenario": scenario.json_schema,
    "protocol": jsonrpc.json_schema,
}


@click.command("check")
@click.argument("board")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the board as understood, or the review."
)
@click.option(
    "--corners", is_flag=True, help="Review each device at full brightness, at every corner."
)
@click.option(
    "--vbat",
    "supplies",
    multiple=True,
    metavar="LOW..HIGH",
    help="The supplies to review, such as 3.0..4.2V.",
)
@click.option(
    "--ambient",
    "ambients",
    multiple=True,
    metavar="LOW..HIGH",
    help="The ambients to review, such as -20..70C.",
)
@click.option("--strict", is_flag=True, help="Fail the review on warnings too.")
def check_command(
    board: str,
    as_json: bool,
    corners: bool,
    supplies: tuple[str, ...],
    ambients: tuple[str, ...],
    strict: bool,
) -> None:
    """Check a board file, and say what is on it.

    With --corners, the exit status is 1 if any corner has an error finding.
    """
    config = loader.load(board)
    _refuse_flash_pins(config)
    if corners or supplies or ambients or strict:
        volts = _ends(supplies, "--vbat", Limits("V", *VBAT_V))
        celsius = _ends(ambients, "--ambient", Limits("°C", *AMBIENT_C))
        made = review(config, volts, celsius, strict=strict)
        click.echo(json.dumps(made, indent=2) if as_json else "\n".join(review_lines(made)))
        sys.exit(not made["passed"])
    if as_json:
        click.echo(json.dumps(loader.as_data(config), indent=2))
        return
    built = Board(loader.as_data(config))
    description = built.board_describe()
    click.echo(f"{description['name']}: the board file is valid")
    for name, device in description["devices"].items():
        wiring = [f"{pin} {where}" for pin, where in device["pins"].items()]
        wiring += [f"0x{device['address']:02X} on {device['bus']}"] if "bus" in device else []
        click.echo(f"  {name}: {device['chip']}, {', '.join(wiring)}")
    for line in finding_lines(built.findings_list()["findings"]):
        click.echo(line)


def _refuse_flash_pins(config: BoardConfig) -> None:
    """A run reports only their use, so that a bundled board serves any MCU."""
    if (mcu := config.microcontroller) is None:
        return
    users = config.bus_lines() | {
        config.resolve(target): f"{pin.upper()} of {name}"
        for name, device in config.devices.items()
        for pin, (_, target) in device.wiring().items()
    }
    for pin in sorted(mcu.flash & users.keys()):
        raise BoardFileError(
            f"{users[pin]} is on {mcu.name_of(pin)}, which the {mcu.title} needs for its flash"
        )


def _ends(ranges: tuple[str, ...], option: str, limits: Limits) -> list[float]:
    try:
        return [
            limits.check(end) for each in ranges for end in split_range(each.replace(":", ".."))
        ]
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint=option) from None


@click.command("devicetree")
@click.argument("board")
def devicetree_command(board: str) -> None:
    """Print a board's chips as a device-tree overlay for QEMU's virt machine."""
    click.echo(overlay(Board(board).board_describe()), nl=False)


@click.command("schema")
@click.argument("of", type=click.Choice(list(_SCHEMAS)), default="board")
def schema_command(of: str) -> None:
    """Print the JSON Schema of board files, of scenarios or of the protocol."""
    click.echo(json.dumps(_SCHEMAS[of](), indent=2))
