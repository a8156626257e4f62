"""The commands that drive a running server from a shell."""

import contextlib
import functools
import json
import re
from collections.abc import Callable
from typing import Any

import click

from ncpemu.cli import options
from ncpemu.client.blocking import Client
from ncpemu.devices.units import si
from ncpemu.report.data import snapshot
from ncpemu.report.text import finding_lines, leds_in_words

_HEX = re.compile(r'"(?:\\.|[^"\\])*"|\b(0[xX][0-9a-fA-F]{1,16})\b')
_ONE_FRAME_NS = 10**8


def _as_decimal(match: re.Match[str]) -> str:
    """Hex in a JSON string stays as it is."""
    return str(int(match[1], 16)) if match[1] else match[0]


def _with_client(command: Callable[..., None]) -> Callable[..., None]:
    @options.address
    @options.twin("--board", about="The id of a board, by default the server's first.")
    @options.token
    @functools.wraps(command)
    def connected(address: str | None, board: str | None, token: str | None, **rest: Any) -> None:
        with Client(address, board=board, token=token) as client:
            command(client, **rest)

    return connected


def _hex_byte(text: str) -> int:
    if not re.fullmatch(r"(0[xX])?[0-9a-fA-F]{1,2}", text):
        raise click.BadParameter(f"{text!r} is not a byte in hex, such as 3F or 0x3F")
    return int(text, 16)


def _line(text: str) -> int | str:
    return int(text) if re.fullmatch("[0-9]{1,9}", text) else text


@click.command("status")
@click.option("--json", "as_json", is_flag=True, help="Print the states and the findings as JSON.")
@_with_client
def status_command(client: Client, as_json: bool) -> None:
    """Show every device in a table, and the findings."""
    now = snapshot(client)
    devices, findings = now["devices"], now["findings"]
    if as_json:
        click.echo(json.dumps(now, indent=2))
        return
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table("Device", "Chip", "Mode", "LEDs", "Vout", "Ibat", "Tj", box=None, pad_edge=False)
    for name, state in devices.items():
        dark = state["dark_because"]
        leds = f"dark: {dark}" if dark else leds_in_words(state).replace(", ", "\n")
        readings = si(state["vout_v"], "V"), si(state["ibat_a"], "A"), si(state["junction_c"], "°C")
        table.add_row(*map(Text, (name, state["chip"], state["mode"], leds, *readings)))
    console = Console()
    console.width = console.width if console.is_terminal else 200
    console.print(table)
    for line in finding_lines(findings):
        click.echo(line)


@click.command("write")
@click.argument("target", metavar="ADDRESS")
@click.argument("data", nargs=-1, metavar="[BYTE]...")
@click.option("--bus", help="By default the first.")
@_with_client
def write_command(client: Client, target: str, data: tuple[str, ...], bus: str | None) -> None:
    """Write one I²C frame, all in hex: ncpemu write 38 3F"""
    payload = [_hex_byte(each) for each in " ".join(data).replace(",", " ").split()]
    address = _hex_byte(target)
    result = client.i2c_write(address, payload, bus=bus)
    if not result["ack"]:
        cause = "the bus is stuck low" if result.get("stuck") else "NACK"
        lines = [f"{cause} after {result['written']} of {len(payload)} bytes"]
        for finding in client.findings_list()["findings"]:
            recent = result["time_ns"] - finding["last_time_ns"] < _ONE_FRAME_NS
            about_it = result.get("stuck") or f" 0x{address:02X} " in finding["message"]
            if finding["code"] in ("i2c-no-ack", "i2c-bus-stuck") and recent and about_it:
                lines += [finding["message"], f"Hint: {finding['hint']}"]
        raise click.ClickException("\n".join(lines))
    click.echo(f"ACK, {result['written']} written")


@click.command("set")
@click.argument("line")
@click.argument("level", type=click.Choice(["0", "1", "low", "high", "z"], case_sensitive=False))
@_with_client
def set_command(client: Client, line: str, level: str) -> None:
    """Drive a line, or release it with z: ncpemu set 9 1"""
    client.gpio_set(_line(line), None if level == "z" else int(level in ("1", "high")))


@click.command("pwm")
@click.argument("line")
@click.argument("frequency", type=options.Quantity("frequency", "Hz"))
@click.argument("duty", type=click.FloatRange(0, 1))
@_with_client
def pwm_command(client: Client, line: str, frequency: float, duty: float) -> None:
    """Pulse a line: ncpemu pwm 9 1kHz 0.25"""
    client.gpio_pwm(_line(line), frequency, duty)


@click.command("call")
@click.argument("method")
@click.argument("params", nargs=-1, metavar="[NAME=VALUE]...")
@_with_client
def call_command(client: Client, method: str, params: tuple[str, ...]) -> None:
    """Call any method: ncpemu call i2c.write address=0x38 data=[0x3F]"""
    values: dict[str, Any] = {}
    for param in params:
        name, equals, text = param.partition("=")
        if not equals:
            raise click.BadParameter(f"{param!r} should be NAME=VALUE")
        values[name] = text
        with contextlib.suppress(ValueError):
            values[name] = json.loads(_HEX.sub(_as_decimal, text))
    click.echo(json.dumps(client.call(method, **values), indent=2))
