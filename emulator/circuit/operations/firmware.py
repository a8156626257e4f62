"""The operations by which a runner and its bridges tell what only they know of a program."""

from ncpemu.circuit.circuit import Circuit
from ncpemu.circuit.evidence import REFERENCE, Cause
from ncpemu.config.fields import printable
from ncpemu.devices.rules import Violation
from ncpemu.protocols import results
from ncpemu.protocols.captures.vcd_writer import Setting
from ncpemu.protocols.results import Place


def firmware_begin(circuit: Circuit) -> results.Done:
    circuit.evidence.begin()
    circuit.findings.forget_sources()
    return _done(circuit)


def firmware_cause(circuit: Circuit, message: str) -> results.Done:
    if circuit.evidence.cause is None:
        circuit.evidence.cause = Cause(printable(message), circuit.findings.site)
    return _done(circuit)


def firmware_reset(circuit: Circuit) -> results.Done:
    for bus in circuit.buses.values():
        bus.abandon()
    for line in circuit.lines.values():
        if line.driven is not None:
            line.drive(None)
    return _done(circuit)


def firmware_end(circuit: Circuit, hint: str | None = None) -> results.Done:
    evidence = circuit.evidence
    if not evidence.reached and not any(circuit.attempts.findings()):
        cause = evidence.cause
        circuit.findings.site = cause.site if cause else None
        hint = cause.message if cause else evidence.nack_in_words() or hint
        message = "The program ran, but no chip ACKed anything or had a pin driven."
        _report(circuit, "nothing-reached", message, hint)
    return _done(circuit)


def findings_report(
    circuit: Circuit,
    code: str,
    message: str,
    hint: str | None = None,
    source: list[Place] | None = None,
    since_ns: int | None = None,
) -> results.Done:
    if code == "firmware-halted":
        hint = hint or circuit.evidence.nack_in_words()
    if source:
        circuit.findings.site = circuit.findings.site_of(source)
    _report(circuit, code, message, hint, since_ns)
    return _done(circuit)


def findings_locate(circuit: Circuit, token: str, source: list[Place]) -> results.Done:
    circuit.findings.locate(token, source)
    return _done(circuit)


def findings_conclude(circuit: Circuit) -> results.Done:
    circuit.findings.site = None
    for time_ns, violation in circuit.evidence.take_unmet_faults():
        circuit.findings.report(time_ns, None, violation)
    return _done(circuit)


def trace_output(circuit: Circuit) -> results.Output:
    log = circuit.history.output
    return {"time_ns": circuit.timeline.now_ns, "lines": log.lines(), "total": log.total}


def _report(
    circuit: Circuit, code: str, message: str, hint: str | None, since_ns: int | None = None
) -> None:
    now_ns, shown = circuit.timeline.now_ns, printable(message)
    reference = REFERENCE if code.startswith(("firmware-", "nothing-", "check-")) else None
    violation = Violation(
        code, shown, shown, reference or "The manual, Running firmware", hint and printable(hint)
    )
    circuit.findings.report(now_ns if since_ns is None else min(now_ns, since_ns), None, violation)
    circuit.history.note_setting(
        Setting(now_ns, "findings.report", {"code": code, "message": shown})
    )


def _done(circuit: Circuit) -> results.Done:
    return {"time_ns": circuit.timeline.now_ns}
