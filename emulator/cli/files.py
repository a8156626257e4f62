"""`ncpemu check` and `ncpemu schema`."""

import json

import click

from ncpemu.client.local import Board
from ncpemu.config import loader, scenario
from ncpemu.protocols import jsonrpc
from ncpemu.report.text import finding_lines

_SCHEMAS = {
    "board": loader.json_schema,
    "scenario": scenario.json_schema,
    "protocol": jsonrpc.json_schema,
}


@click.command("check")
@click.argument("board")
@click.option("--json", "as_json", is_flag=True, help="Print the board as understood.")
def check_command(board: str, as_json: bool) -> None:
    """Check a board file, and say what is on it."""
    if as_json:
        click.echo(json.dumps(loader.as_data(loader.load(board)), indent=2))
        return
    built = Board(board)
    description = built.board_describe()
    click.echo(f"{description['name']}: the board file is valid")
    for name, device in description["devices"].items():
        wiring = [f"{pin} {where}" for pin, where in device["pins"].items()]
        wiring += [f"0x{device['address']:02X} on {device['bus']}"] if "bus" in device else []
        click.echo(f"  {name}: {device['chip']}, {', '.join(wiring)}")
    for line in finding_lines(built.findings_list()["findings"]):
        click.echo(line)


@click.command("schema")
@click.argument("of", type=click.Choice(list(_SCHEMAS)), default="board")
def schema_command(of: str) -> None:
    """Print the JSON Schema of board files, of scenarios or of the protocol."""
    click.echo(json.dumps(_SCHEMAS[of](), indent=2))
