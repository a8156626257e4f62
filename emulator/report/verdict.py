"""How `run` and `replay` end: a report, the files asked for, and an exit status."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click

from ncpemu.protocols.results import DeviceState, Finding, Vcd
from ncpemu.report.data import failing, make_report
from ncpemu.report.junit import as_junit
from ncpemu.report.text import as_text


def warn(message: str) -> None:
    click.echo(f"ncpemu: {message}", err=True)


@dataclass
class Verdict:
    json_file: Path | None
    junit_file: Path | None
    vcd_file: Path | None
    strict: bool
    allow: tuple[str, ...]

    @property
    def uses_stdout(self) -> bool:
        return Path("-") in (self.json_file, self.junit_file, self.vcd_file)

    def give(
        self,
        devices: dict[str, DeviceState],
        findings: list[Finding],
        trace: Callable[[], Vcd],
        program: str,
        status: int,
    ) -> int:
        for finding in findings:
            finding["allowed"] |= finding["code"] in self.allow
        made = make_report(devices, findings)
        failures = failing(findings, self.strict)
        click.echo(as_text(made), err=True)
        if self.json_file:
            _write(self.json_file, json.dumps(made, indent=2).encode() + b"\n")
        if self.junit_file:
            _write(self.junit_file, as_junit(made, failures, program, status))
        if self.vcd_file:
            exported = trace()
            _write(self.vcd_file, exported["vcd"].encode())
            if exported["truncated"]:
                warn(f"{self.vcd_file} leaves out older history or long steady PWM")
        if failures:
            warn(f"failed on {', '.join(dict.fromkeys(each['code'] for each in failures))}")
        return status or int(bool(failures))


def _write(path: Path, content: bytes) -> None:
    try:
        if path == Path("-"):
            click.echo(content, nl=False)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise click.ClickException(f"cannot write {path}: {error.strerror}") from None
