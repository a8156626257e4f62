"""`ncpemu replay`: a capture, on a board."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import click

from ncpemu.cli import options
from ncpemu.client.local import Board
from ncpemu.protocols.vcd_reader import Capture, CaptureError
from ncpemu.replay.matching import match
from ncpemu.replay.player import play
from ncpemu.report.narration import Narrator
from ncpemu.report.verdict import Verdict

_CHUNK_BYTES = 1 << 16
_LONG_FILE_BYTES = 1 << 20


@click.command("replay")
@click.argument("capture", type=click.File("rb"))
@click.option("--board", default="demo", show_default=True, help="A file or a bundled board.")
@click.option(
    "--map", "pairs", multiple=True, metavar="SIGNAL=LINE", help="Such as D0=SDA or D2=4."
)
@options.verdict
def replay_command(capture: BinaryIO, board: str, pairs: tuple[str, ...], **given: Any) -> None:
    """Play a VCD into a board, and report what it did.

    The exit status is 1 if there is an error finding.
    """
    verdict, built = Verdict(**given), Board(board)
    verdict.refuse_to_overwrite(capture.name, board)
    built.trace_summary()
    circuit = built._circuit
    try:
        with _progress(capture, verdict.uses_stdout) as (chunks, say):
            opened = Capture(chunks)
            roles = match(opened.signals, circuit, _mapping(pairs))
            used = [f"{each.name}={role.line}" for each, role in roles.items() if not role.suffix]
            say(f"Signals: {' '.join(used)}")
            narrator = Narrator(circuit, say)
            for _ in play(opened, roles, circuit):
                narrator.catch_up()
            narrator.finish()
    except CaptureError as error:
        place = capture.name if error.line is None else f"{capture.name}, line {error.line}"
        raise click.ClickException(f"{place}: {error}") from None
    sys.exit(verdict.give(built, capture.name))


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


@contextlib.contextmanager
def _progress(
    file: BinaryIO, to_stderr: bool
) -> Iterator[tuple[Iterator[bytes], Callable[[str], None]]]:
    """The file's chunks, and a way to print that keeps clear of the progress bar."""
    chunks = iter(partial(file.read, _CHUNK_BYTES), b"")
    size = os.fstat(file.fileno()).st_size
    if size < _LONG_FILE_BYTES or not sys.stderr.isatty():
        yield chunks, partial(click.echo, err=to_stderr)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        above_bar = partial(bar.console.out, highlight=False)
        tracked = bar.track(chunks, total=size / _CHUNK_BYTES, description="Replaying")
        yield iter(tracked), above_bar if to_stderr or sys.stdout.isatty() else click.echo
