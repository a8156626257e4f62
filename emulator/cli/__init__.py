"""The `ncpemu` command. Each subcommand is imported when it is used, to keep starts quick."""

import gc
import importlib
import io
import logging
import os
import sys
from types import ModuleType
from typing import Any

import click

from ncpemu.cli.write_errors import told_in_one_line
from ncpemu.config.errors import BoardFileError
from ncpemu.protocols.errors import NcpemuError
from ncpemu.run.process.linux_only import is_linux, require_linux
from ncpemu.version import VERSION

_MODULES = {
    "serve": "serve",
    "demo": "serve",
    "run": "run",
    "replay": "replay",
    "check": "files",
    "schema": "files",
    "devicetree": "files",
    "cflags": "cflags",
    "status": "remote",
    "write": "remote",
    "set": "remote",
    "pwm": "remote",
    "call": "remote",
    "health": "health",
}


@click.command("run", add_help_option=False, context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1)
def _run_elsewhere(words: tuple[str, ...]) -> None:
    """Run a program on a board. This needs Linux."""
    require_linux("ncpemu run")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        if cmd_name == "run" and not is_linux():  # its modules would not even load
            return _run_elsewhere
        module = _imported_for_good(f"ncpemu.cli.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def main(self, *args: Any, **options: Any) -> Any:
        with told_in_one_line():
            return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (NcpemuError, BoardFileError) as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="ncpemu")
def main() -> None:
    """Virtual onsemi LED drivers for firmware tests."""
    _fill_closed_streams()
    logging.basicConfig(format="Warning: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every locale has µ and Ω
        sys.stdout.reconfigure(errors="replace")


def _imported_for_good(name: str) -> ModuleType:
    """What is imported is never garbage, so no collection need look at it, not even the last."""
    gc.disable()
    try:
        return importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def _fill_closed_streams() -> None:
    """Or a socket would get their descriptors, and a program's output with them."""
    for fd, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(fd)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)  # the lowest that is free
            setattr(sys, name, os.fdopen(fd, "w" if fd else "r", closefd=False))
