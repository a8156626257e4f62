"""How `run` and `replay` end: the files asked for, the report in words, and an exit status.

What only an option needs is imported when it is given, to keep starts quick.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ncpemu.client.caller import Caller
from ncpemu.protocols.errors import NcpemuError
from ncpemu.report.data import Ending, StepResult, failing, make_report
from ncpemu.report.run_text import as_text, verdict_in_words

if TYPE_CHECKING:
    from ncpemu.report.baseline import Baseline

_STDOUT = Path("-")


def warn(message: str) -> None:
    click.echo(f"ncpemu: {message}", err=True)


@dataclass
class Verdict:
    json_file: Path | None
    junit_file: Path | None
    html_file: Path | None
    vcd_file: Path | None
    strict: bool
    allow: tuple[str, ...]
    baseline: "Baseline | None" = None
    text: str = ""
    """The report in words, once it has been given."""

    @property
    def uses_stdout(self) -> bool:
        return _STDOUT in self._files()

    def refuse_to_overwrite(self, *inputs: str | Path | None) -> None:
        """Call it before the work begins."""
        inputs += (self.baseline and self.baseline.path,)
        taken = {
            _identity(Path(each)): "an input" for each in inputs if each and Path(each).is_file()
        }
        for path in self._files():
            if path != _STDOUT and (path.is_file() or not path.exists()):
                if (identity := _identity(path)) in taken:
                    raise click.UsageError(f"{path} is {taken[identity]}, and would be overwritten")
                taken[identity] = "another output too"

    def give(
        self,
        board: Caller,
        subject: str,
        program: Ending | None = None,
        steps: list[StepResult] | None = None,
    ) -> int:
        report = make_report(
            board, strict=self.strict, allow=self.allow, program=program, steps=steps
        )
        approved = []
        if self.baseline:
            from ncpemu.report.baseline import compare

            approved = self.baseline.starting_at(report["from_ns"])
            report["baseline"] = compare(self.baseline, report)
            report["passed"] &= report["baseline"]["passed"]
        failures = failing(report["findings"], self.strict)
        written = [_write(self.json_file, lambda: json.dumps(report, indent=2).encode() + b"\n")]
        if self.junit_file:
            from ncpemu.report.junit import as_junit

            written.append(_write(self.junit_file, lambda: as_junit(report, failures, subject)))
        if self.html_file:
            from ncpemu.report.html import as_html

            words = verdict_in_words(report, failures)
            page = partial(as_html, board, report, subject, words, approved)
            written.append(_write(self.html_file, page))
        written.append(_write(self.vcd_file, lambda: self._trace(board)))
        self.text = as_text(report, failures)
        click.echo(self.text, err=True)
        if not all(written):
            warn("failed, since an output could not be written")
        return (program["status"] if program else 0) or int(not (report["passed"] and all(written)))

    def _files(self) -> list[Path]:
        files = (self.json_file, self.junit_file, self.html_file, self.vcd_file)
        return [each for each in files if each]

    def _trace(self, board: Caller) -> bytes:
        exported = board.trace_vcd()
        if exported["truncated"]:
            warn(f"{self.vcd_file} leaves out older history or long steady PWM")
        return exported["vcd"].encode()


def _identity(path: Path) -> object:
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()


def _write(path: Path | None, content: Callable[[], bytes]) -> bool:
    """One that fails does not stop the others."""
    try:
        if path == _STDOUT:
            click.echo(content(), nl=False)
        elif path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content())
    except (OSError, NcpemuError) as error:
        warn(f"cannot write {path}: {getattr(error, 'strerror', None) or error}")
        return False
    return True
