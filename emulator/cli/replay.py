"""`ncpemu replay`: a capture, on a board."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import IO, Any, BinaryIO

import click

from ncpemu.cli import options
from ncpemu.client.local import Board
from ncpemu.config.fields import printable
from ncpemu.devices.chip import Corner
from ncpemu.protocols.captures.capture import CaptureError
from ncpemu.replay.session import replay
from ncpemu.report.verdict import Verdict

_LONG_FILE_BYTES = 1 << 20


@click.command("replay")
@click.argument("capture", type=click.File("rb"))
@click.option("--board", default="demo", show_default=True, help="A file or a bundled board.")
@click.option(
    "--map", "pairs", multiple=True, metavar="SIGNAL=LINE", help="Such as D0=SDA or D2=4."
)
@click.option(
    "--sample-rate",
    type=options.Quantity("frequency", "Hz", most=1e11),
    help="The logic analyser's, such as 24MHz, in place of the file's.",
)
@options.corner
@options.verdict
def replay_command(
    capture: BinaryIO,
    board: str,
    pairs: tuple[str, ...],
    sample_rate: float | None,
    corner: Corner | None,
    **given: Any,
) -> None:
    """Play a VCD, a sigrok session or an instrument's CSV into a board, and report what it did.

    The exit status is 1 if there is an error finding.
    """
    verdict, built, mapping = Verdict(**given), Board(board, corner=corner), _mapping(pairs)
    verdict.refuse_to_overwrite(capture.name, board)
    # The commands come after the report, and may be too many to keep in memory until then.
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as commands:
        try:
            with _with_progress(capture) as file:
                say = partial(print, file=commands)
                replay(file, built, say, mapping, 1e9 / sample_rate if sample_rate else 0.0)
        except CaptureError as error:
            place = capture.name if error.line is None else f"{capture.name}, line {error.line}"
            raise click.ClickException(printable(f"{place}: {error}")) from None
        status = verdict.give(built, capture.name)
        commands.seek(0)
        with contextlib.suppress(BrokenPipeError):  # `| head` has seen enough
            if not (verdict.uses_stdout or _streams_are_one()):
                click.echo(verdict.text)
            for text in iter(partial(commands.read, 1 << 16), ""):
                click.echo(text, nl=False, err=verdict.uses_stdout)
    sys.exit(status)


def _mapping(pairs: tuple[str, ...]) -> dict[str, str]:
    mapping = {}
    for pair in ",".join(pairs).split(",") if pairs else ():
        signal, _, line = (part.strip() for part in pair.rpartition("="))
        if not (signal and line) or signal in mapping:
            raise click.BadParameter(
                f"{pair!r} should be SIGNAL=LINE, once for each", param_hint="--map"
            )
        mapping[signal] = line
    return mapping


def _streams_are_one() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except OSError:
        return False


@contextlib.contextmanager
def _with_progress(file: BinaryIO) -> Iterator[IO[bytes]]:
    size = os.fstat(file.fileno()).st_size if sys.stderr.isatty() else 0
    if size < _LONG_FILE_BYTES:
        yield file
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield bar.wrap_file(file, total=size, description="Replaying")
