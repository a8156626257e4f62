"""A report as JUnit XML."""

from xml.etree import ElementTree

from ncpemu.config.fields import printable
from ncpemu.protocols.results import Finding
from ncpemu.report.data import Report
from ncpemu.report.evidence import evidence_lines
from ncpemu.report.run_text import program_in_words, timeline_lines
from ncpemu.report.text import device_lines, finding_lines


def as_junit(report: Report, failures: list[Finding], subject: str) -> bytes:
    """A test for the program, for each step, for each device, and for findings of no device."""
    suite = ElementTree.Element("testsuite", name="ncpemu")

    def add(name: str, problem: str, details: list[str], output: list[str]) -> None:
        case = ElementTree.SubElement(suite, "testcase", classname="ncpemu", name=name)
        if problem:
            failure = ElementTree.SubElement(case, "failure", message=printable(problem))
            failure.text = "\n".join(map(printable, details))
        ElementTree.SubElement(case, "system-out").text = "\n".join(map(printable, output))

    problem = program_in_words(report) or ""
    add("program", problem, [problem], [subject, *timeline_lines(report), *evidence_lines(report)])
    for number, step in enumerate(report.get("steps", []), 1):
        message = step["message"]
        add(f"step {number}", "" if step["passed"] else message, [message], [message])
    if compared := report.get("baseline"):
        message = compared["message"]
        add("baseline", "" if compared["passed"] else message, [message], [message])
    for device in [*report["devices"], None]:
        own = [each for each in report["findings"] if each["device"] == device]
        bad = [each for each in failures if each["device"] == device]
        state = device_lines({device: report["devices"][device]}) if device else []
        codes = ", ".join(dict.fromkeys(each["code"] for each in bad))
        name = f"device {device}" if device else "buses"
        add(name, codes, finding_lines(bad), state + finding_lines(own))
    suite.set("tests", str(len(suite)))
    suite.set("failures", str(len(suite.findall("*/failure"))))
    suites = ElementTree.Element("testsuites")
    suites.append(suite)
    ElementTree.indent(suites)
    text: bytes = ElementTree.tostring(suites, "utf-8", xml_declaration=True)
    return text
