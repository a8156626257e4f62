"""How a run ends, in-process: the exit status, the words, JUnit, and a baseline."""

import json
import os
import xml.etree.ElementTree as ET
from pathlib import Path

import click
import pytest

from ncpemu import NcpemuError
from ncpemu.report import baseline
from ncpemu.report.data import ending_of
from ncpemu.report.verdict import Verdict
from tests.shows import Run, Show
from tests.support import MS, ROOT

GREEN = Show().color("green", 1000)


class Given:
    """A verdict, with all that it wrote."""

    def __init__(self, folder, run, *, status=0, strict=False, allow=(), approved=None):
        files = [folder / "out" / f"r.{kind}" for kind in ("json", "xml", "html", "vcd")]
        verdict = Verdict(*files, strict=strict, allow=allow, baseline=approved)
        self.status = verdict.give(run.board, "lamp.ino", ending_of(status), run.steps)
        self.words, self.report = verdict.text.splitlines()[-1], json.loads(files[0].read_text())
        self.suite, self.files = ET.parse(files[1]).find("testsuite"), files
        self.failed = {
            case.get("name"): failure.get("message")
            for case in self.suite
            for failure in case.iter("failure")
        }
        assert self.suite.get("failures") == str(len(self.failed))
        assert self.suite.get("tests") == str(len(self.suite))
        assert self.report["passed"] == (self.status == 0) == (not self.failed)
        assert f'class="{"failed" if self.status else "passed"}"><h1>' in files[2].read_text()


def test_a_run_that_passes(tmp_path):
    given = Given(tmp_path, Run(GREEN).play("wait: 1 s", "expect: {device: status, color: green}"))
    assert (given.status, given.words) == (0, "Passed 2 steps. No findings.")
    devices = [f"device {name}" for name in ("status", "backlight", "panel", "keypad")]
    assert [each.get("name") for each in given.suite] == [
        "program",
        "step 1",
        "step 2",
        *devices,
        "buses",
    ]
    outputs = [each.findtext("system-out") for each in given.suite]
    assert outputs[0].startswith("lamp.ino\nstatus (NCP5623B): green, steady")
    assert outputs[1] == "s.yaml:2: wait 1 s"
    assert outputs[3].startswith("status (NCP5623B, on): led1 0 A, led2 23.23 mA")
    assert "status_led2_a" in given.files[3].read_text()


def test_a_failed_step_fails_the_run_and_its_junit_case(tmp_path):
    given = Given(tmp_path, Run(GREEN).play("wait: 1 s", "expect: {device: status, dark: true}"))
    said = "s.yaml:3: expect: status should be dark, but shows #00ff00 (green) at 23.23 mA"
    assert (given.status, given.failed) == (1, {"step 2": said})
    assert given.suite.findtext("*/failure") == said
    assert given.words == f"Failed: {said}. No findings."


@pytest.mark.parametrize(
    ("status", "shell", "said"),
    [(3, 3, "exited with status 3"), (-11, 139, "was killed by SIGSEGV")],
)
def test_the_programs_status_is_the_runs(tmp_path, status, shell, said):
    given = Given(tmp_path, Run(GREEN).to_the_end(), status=status)
    assert (given.status, given.failed) == (shell, {"program": f"the program {said} at 1 s"})


@pytest.mark.parametrize(
    ("params", "options", "failed", "words"),
    [
        ({"frequency_hz": 1e6}, {}, "i2c-too-fast", "Failed: it raised i2c-too-fast."),
        (
            {"frequency_hz": 1e6},
            {"allow": ("i2c-too-fast",)},
            None,
            "Passed, with 1 allowed finding.",
        ),
        ({"data": [0x3F, 0x5F]}, {}, None, "Passed, with 1 warning."),
        (
            {"data": [0x3F, 0x5F]},
            {"strict": True},
            "i2c-byte-dropped",
            "Failed: it raised i2c-byte-dropped.",
        ),
    ],
)
def test_findings_fail_their_device(tmp_path, params, options, failed, words):
    show = Show().call("i2c.write", **{"address": 0x38, "data": [0x3F], **params}).wait(9)
    given = Given(tmp_path, Run(show).to_the_end(), **options)
    assert (given.failed, given.words) == ({"device status": failed} if failed else {}, words)


def test_an_output_that_cannot_be_written_fails_the_run_but_not_the_others(tmp_path, capsys):
    (tmp_path / "file").touch()
    verdict = Verdict(tmp_path / "file/r.json", tmp_path / "r.xml", None, None, False, ())
    assert verdict.give(Run(GREEN).to_the_end().board, "x") == 1
    assert (tmp_path / "r.xml").exists()
    said = capsys.readouterr().err.splitlines()
    assert said[0] == f"ncpemu: cannot write {tmp_path}/file/r.json: File exists"
    assert said[-1] == "ncpemu: failed, since an output could not be written"


def approve(folder, show):
    (folder / "approved.json").write_text(json.dumps(Run(show).to_the_end().report()))
    return baseline.load(folder / "approved.json")


def product(red_ms=2000, color="red", level=30, flashes=2, blinks=3, lit_ms=200, end_ms=1000):
    show = Show().color(color, red_ms).ramp([level], 4000 - red_ms).color("dark", 3000)
    show.bursts("blue", flashes, 4, 1800 - 200 * flashes).color("white", 1000).color("dark", 1000)
    return show.blink("red", lit_ms, 500 - lit_ms, blinks).wait(1000).color("green", end_ms)


@pytest.mark.parametrize(
    ("change", "at_ms", "said"),
    [
        ({}, None, None),
        ({"red_ms": 2039}, None, None),
        ({"red_ms": 2042}, 2000, "from 0 s to 2.042 s, and in the baseline from 0 s to 2 s"),
        ({"color": "yellow"}, 0, "status differs from the baseline in its colour: it is yellow,"),
        ({"level": 29}, None, None),
        ({"level": 28}, 2000, "in its current: it is green, steady, led2 20.32 mA"),
        ({"level": 0}, 2000, "in its kind: it is dark, and was green"),
        ({"flashes": 3}, 7000, "in its count: it is blue, 3 flashes every 1.8 s"),
        ({"blinks": 4}, 16200, "in its count, 4 against 3"),
        ({"lit_ms": 225}, 16200, "in its timing: it is red, blinking at 2 Hz, lit 45 %"),
        ({"end_ms": 3000}, 19700, "this run lasts 21.7 s, and the baseline 19.7 s"),
        ({"end_ms": 0}, 18700, "this run lasts 18.7 s"),
    ],
)
def test_a_baseline_names_the_first_difference(tmp_path, change, at_ms, said):
    approved = approve(tmp_path, product())
    given = Given(tmp_path, Run(product(**change)).to_the_end(), approved=approved)
    if said is None:
        assert given.words == "Passed. The timeline is the baseline's. No findings."
    else:
        assert given.status == 1
        assert said in given.failed["baseline"]
        assert said in given.words
        assert round(given.report["baseline"]["time_ns"] / MS) == at_ms


@pytest.mark.parametrize(("later_ms", "passes"), [(19, True), (21, False)])
def test_a_short_time_may_differ_by_20_ms(tmp_path, later_ms, passes):
    approved = approve(tmp_path, Show().color("red", 500).color("green", 500))
    run = Run(Show().color("red", 500 + later_ms).color("green", 500 - later_ms)).to_the_end()
    assert baseline.compare(approved, run.report())["passed"] == passes


@pytest.mark.parametrize(("red_ms", "passes"), [(19, True), (21, False)])
def test_a_change_at_the_very_end_may_be_missing(tmp_path, red_ms, passes):
    plain, changed = Show().color("green", 5000), Show().color("green", 5000 - red_ms)
    changed.color("red", red_ms)
    for old, new, whose in ((plain, changed, "only this run"), (changed, plain, "the baseline")):
        compared = baseline.compare(approve(tmp_path, old), Run(new).to_the_end().report())
        assert compared["passed"] == passes
        assert passes or f"{whose} goes on with status red, steady" in compared["message"]


def test_a_baseline_of_another_board_differs(tmp_path):
    compared = baseline.compare(
        approve(tmp_path, GREEN), Run(GREEN, "ncp5623b").to_the_end().report()
    )
    assert (compared["passed"], compared["message"]) == (False, "status is only in the baseline")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "no report that --json wrote"),
        ("[1]", "no report that --json wrote"),
        ('{"version": 1, "from_ns": 0}', "timeline: Field required"),
        ('{"version": 2, "from_ns": 0, "timeline": []}', "reads version 1, not 2"),
        ('{"version": 1, "from_ns": 0, "timeline": []}', "nothing to compare"),
    ],
)
def test_what_is_no_report_is_refused(tmp_path, text, said):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(NcpemuError, match=said):
        baseline.load(tmp_path / "r.json")


def test_a_baseline_is_read_as_a_shell_saved_it_and_never_overwritten(tmp_path):
    stored = ROOT / "tests/stored/scenario-1.1/report.json"
    (tmp_path / "r.json").write_text(stored.read_text(), "utf-16", newline="\r\n")
    approved = baseline.load(tmp_path / "r.json")
    assert approved.timeline == json.loads(stored.read_text())["timeline"]
    with pytest.raises(click.UsageError, match="is an input"):
        Verdict(approved.path, None, None, None, False, (), approved).refuse_to_overwrite()


def test_junit_has_the_form_that_ci_servers_read(tmp_path):
    show = Show().call("i2c.write", address=0x38, data=[0x3F, 0x5F], frequency_hz=1e6).wait(9)
    given = Given(tmp_path, Run(show).to_the_end(), strict=True)
    text = given.files[1].read_text()
    assert text.startswith(
        "<?xml version='1.0' encoding='utf-8'?>\n<testsuites>\n  <testsuite name=\"ncpemu\""
    )
    assert {(each.tag, each.get("classname")) for each in given.suite} == {("testcase", "ncpemu")}
    assert given.failed == {"device status": "i2c-too-fast, i2c-byte-dropped"}
    status, backlight = given.suite[1:3]
    assert "\nwarning i2c-byte-dropped on status" in status.findtext("failure")
    assert "i2c-byte-dropped" in status.findtext("system-out")
    assert "i2c-byte-dropped" not in backlight.findtext("system-out")
    assert "Failed: it raised i2c-too-fast, i2c-byte-dropped." in given.files[2].read_text()


def test_the_words_go_to_standard_error_and_a_dash_to_standard_output(capsys):
    verdict = Verdict(Path("-"), None, None, None, False, ())
    assert verdict.give(Run(GREEN).to_the_end().board, "x") == 0
    printed = capsys.readouterr()
    assert (printed.err, verdict.uses_stdout) == (verdict.text + "\n", True)
    assert printed.out == json.dumps(json.loads(printed.out), indent=2) + "\n"


def test_a_trace_that_leaves_something_out_says_so(tmp_path, capsys):
    verdict = Verdict(None, None, None, tmp_path / "a/b/t.vcd", False, ())
    assert verdict.give(Run(Show().timer(1000, 0.5, 2000)).to_the_end().board, "x") == 0
    assert "t.vcd leaves out older history" in capsys.readouterr().err


def test_the_same_timeline_does_not_excuse_a_finding(tmp_path):
    show = Show().color("green", 500).call("i2c.write", address=0x38, data=[0x3F], frequency_hz=1e6)
    given = Given(tmp_path, Run(show.wait(500)).to_the_end(), approved=approve(tmp_path, GREEN))
    assert (given.report["baseline"]["passed"], given.status) == (True, 1)
    (tmp_path / "alone").mkdir()
    alone = Given(tmp_path / "alone", Run(show).to_the_end())
    spans = [each.files[2].read_text().count('"kind"') for each in (alone, given)]
    assert spans[1] == 2 * spans[0] > 0


def test_no_output_overwrites_an_input_or_another_output(tmp_path):
    def refusal(json_file, junit_file, *inputs):
        try:
            Verdict(json_file, junit_file, None, None, False, ()).refuse_to_overwrite(*inputs)
        except click.UsageError as error:
            return str(error).partition(" is ")[2]

    board, link, new = (tmp_path / name for name in ("b.yaml", "link", "new"))
    board.touch()
    link.hardlink_to(board)
    assert refusal(link, None, None, board) == "an input, and would be overwritten"
    assert refusal(new, tmp_path / "x/../new") == "another output too, and would be overwritten"
    assert refusal(new, board, new, "demo") is None
    assert refusal(Path("-"), Path("-")) is refusal(Path(os.devnull), Path(os.devnull)) is None


def test_patterns_that_read_alike_are_told_apart_by_their_parts(tmp_path):
    def code(gap_ms):
        show = Show()
        for _ in range(4):
            show.blink("red", 100, gap_ms, 2).wait(1800 - 2 * gap_ms)
        return show

    compared = baseline.compare(approve(tmp_path, code(100)), Run(code(250)).to_the_end().report())
    assert (
        "its parts last 100 ms, 250 ms, 100 ms, 1.55 s, and lasted 100 ms, 100"
        in compared["message"]
    )


def test_a_baseline_is_a_junit_case(tmp_path):
    approved = approve(tmp_path, GREEN)
    same = Given(tmp_path, Run(GREEN).to_the_end(), approved=approved)
    assert "the timeline is that of" in same.suite.findtext("*[@name='baseline']/system-out")
    other = Given(tmp_path, Run(Show().color("red", 1000)).to_the_end(), approved=approved)
    assert "in its colour" in other.failed["baseline"]
    assert other.suite.findtext("*/failure") == other.failed["baseline"]
