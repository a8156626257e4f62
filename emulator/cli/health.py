"""`ncpemu health`, the container's health check."""

import click

from ncpemu.cli import options
from ncpemu.client.blocking import Client
from ncpemu.protocols.limits import DEFAULT_PORT


@click.command("health")
@options.host
@options.port("--port", DEFAULT_PORT, "Of the socket protocol.")
@options.token
def health_command(host: str, port: int, token: str | None) -> None:
    """Exit with 0 if the server that `serve` would start here answers."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    Client(f"[{host}]:{port}", board="", token=token, timeout=3).close()
