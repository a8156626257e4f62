"""Kinds of argument that several commands share."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from ncpemu.config.fields import check_finding_code
from ncpemu.config.mcus import Mcu, find_mcu
from ncpemu.config.quantities import parse_quantity
from ncpemu.devices.chip import Corner
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.limits import DEFAULT_HTTP_PORT

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


if TYPE_CHECKING:
    _ParamType = click.ParamType[Any]
else:  # older versions of click take no subscript
    _ParamType = click.ParamType


class Quantity(_ParamType):
    """A positive number with a unit, such as 10s."""

    def __init__(self, name: str, unit: str, most: float = 1e9) -> None:
        self.name, self._unit, self._most = name, unit, most

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            number = parse_quantity(str(value), self._unit)
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if not 0 < number < self._most:
            self.fail(f"{value} is out of range", param, ctx)
        return number


class FindingCode(_ParamType):
    name = "code"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return check_finding_code(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class McuName(_ParamType):
    name = "mcu"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Mcu:
        try:
            return find_mcu(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class OutputFile(_ParamType):
    """Checked before the work begins, so that its result is not lost."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(value)
        if str(value) == "-":
            return path
        try:
            existing = next(each for each in (path, *path.absolute().parents) if each.exists())
            if value == "" or path.is_dir() or (existing != path and not existing.is_dir()):
                self.fail(f"{value} cannot be a file", param, ctx)
            if existing != path:  # permission bits do not tell, for root or on /proc
                folder = path.resolve().parent if path.is_symlink() else existing
                tempfile.NamedTemporaryFile(dir=folder).close()
            elif not os.access(path, os.W_OK):
                self.fail(f"{value} cannot be written", param, ctx)
        except (OSError, RuntimeError) as error:
            self.fail(f"{value} cannot be written: {getattr(error, 'strerror', error)}", param, ctx)
        return path


class BaselineFile(_ParamType):
    """Read before the work begins."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from ncpemu.report import baseline

        try:
            return baseline.load(Path(value))
        except NcpemuError as error:
            self.fail(str(error), param, ctx)


class PortOption(click.Option):
    def resolve_envvar_value(self, ctx: click.Context) -> str | None:
        """Kubernetes and Docker links set NCPEMU_PORT=tcp://… for a service named ncpemu."""
        value = super().resolve_envvar_value(ctx)
        return None if value and value.startswith("tcp://") else value


def twin(name: str, *, about: str, **settings: Any) -> Decorator:
    """An option that can also be given as NCPEMU_<NAME>."""
    variable = f"NCPEMU_{name.removeprefix('--').replace('-', '_').upper()}"
    return click.option(
        name, envvar=variable, show_envvar=True, show_default=True, help=about, **settings
    )


def together(*decorators: Decorator) -> Decorator:
    """As if they were written one above the other."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def port(name: str, default: int, about: str) -> Decorator:
    kind = click.IntRange(0, 65535)
    return twin(name, about=about, default=default, type=kind, metavar="PORT", cls=PortOption)


host = twin("--host", default="127.0.0.1", about="The address to listen on.")
http_port = port("--http-port", DEFAULT_HTTP_PORT, "For dashboard and metrics; 0 picks one.")
token = twin("--token", about="The secret that clients must give.")
corner = click.option(
    "--corner",
    type=click.Choice(get_args(Corner), case_sensitive=False),
    help="Where the tolerances lie, in place of the board file's.",
)
address = twin("--address", metavar="HOST:PORT", about="The server, also as unix:PATH.")

_FILE = OutputFile()
verdict = together(
    click.option("--json", "json_file", type=_FILE, help="Write the report as JSON."),
    click.option("--junit", "junit_file", type=_FILE, help="Write it as JUnit XML."),
    click.option("--html", "html_file", type=_FILE, help="Write it as a page with a timeline."),
    click.option("--vcd", "vcd_file", type=_FILE, help="Write the trace."),
    click.option(
        "--baseline", type=BaselineFile(), help="Fail if the timeline is not this report's."
    ),
    click.option("--strict", is_flag=True, help="Fail on warnings too."),
    click.option(
        "--allow",
        type=FindingCode(),
        multiple=True,
        help="A finding that does not fail.",
    ),
)
