"""How `run` and `replay` end: a report, the files asked for, and an exit status."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import click

from ncpemu import report
from ncpemu.cli import options
from ncpemu.protocols.results import DeviceState, Finding, Vcd

_FILE = options.OutputFile()
verdict_options = options.together(
    click.option("--json", "json_file", type=_FILE, help="Write the report as JSON."),
    click.option("--junit", "junit_file", type=_FILE, help="Write it as JUnit XML."),
    click.option("--vcd", "vcd_file", type=_FILE, help="Write the trace."),
    click.option("--strict", is_flag=True, help="Fail on warnings too."),
    click.option(
        "--allow",
        type=options.FindingCode(),
        multiple=True,
        help="A finding that does not fail.",
    ),
)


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
        made = report.make_report(devices, findings)
        failures = report.failing(findings, self.strict)
        click.echo(report.as_text(made), err=True)
        if self.json_file:
            _write(self.json_file, json.dumps(made, indent=2).encode() + b"\n")
        if self.junit_file:
            _write(self.junit_file, report.as_junit(made, failures, program, status))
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
