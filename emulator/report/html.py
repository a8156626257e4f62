"""A report as one page that needs no network. It draws with the dashboard's own timeline."""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from pathlib import Path

from ncpemu import web
from ncpemu.client.caller import Caller
from ncpemu.config import colors
from ncpemu.config.fields import printable
from ncpemu.devices.units import duration, si
from ncpemu.protocols.limits import MAX_CHART_POINTS
from ncpemu.protocols.results import Finding, TimelineSpan
from ncpemu.report.data import Report
from ncpemu.report.evidence import evidence_lines
from ncpemu.report.run_text import timeline_lines
from ncpemu.report.source import code_at, source_in_words

MAX_DATA_BYTES = 1_400_000
_MOST_FINDINGS, _MOST_INFOS, _MOST_STEPS, _LONGEST_TEXT = 60, 6, 200, 600
_LONGEST_CODE = 200
_HERE, _STATIC = Path(__file__).parent, Path(web.__file__).parent / "static"
_SCRIPTS = [*(_STATIC / name for name in ("text.js", "lanes.js", "timeline.js")), _HERE / "page.js"]
_STYLES = [_STATIC / "base.css", _STATIC / "timeline.css", _HERE / "page.css"]


def as_html(
    board: Caller, report: Report, subject: str, verdict: str, baseline: Sequence[TimelineSpan] = ()
) -> bytes:
    script = "".join(_as_plain_script(path) for path in _SCRIPTS)
    style = "".join(path.read_text("utf-8") for path in _STYLES)
    policy = f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}"
    word, findings = "passed" if report["passed"] else "failed", _worst(report["findings"])
    seen = "".join(f"<li>{_text(line)}</li>" for line in timeline_lines(report))
    about = f"{subject} · {duration(report['time_ns'])} of board time"
    evidence = " ".join(evidence_lines(report, longest_command=len(subject)))
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<title>{word.title()}: {_text(subject)}</title>
<style>{style}</style></head><body>
<header id="verdict" class="{word}"><h1>{_text(verdict)}</h1>
<p class="quiet">{_text(evidence or about)}</p></header>
{_findings(findings, len(report["findings"]))}
<section><h2>What the LEDs did</h2><ul id="story">{seen}</ul></section>
<section><div id="timeline"></div></section>
{_steps(report)}{_summary(report)}
<script id="data" type="application/json">{_data(board, report, findings, baseline)}</script>
<script>{script}</script>
</body></html>
""".encode()


def _text(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        text = f"{text[:_LONGEST_TEXT]}…"
    return html.escape(printable(text))


def _as_plain_script(path: Path) -> str:
    return re.sub(r"(?m)^import .*\n|^export ", "", path.read_text("utf-8"))


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _worst(findings: list[Finding]) -> list[Finding]:
    errors, warnings, infos = (
        [each for each in findings if each["severity"] == severity]
        for severity in ("error", "warning", "info")
    )
    return [*errors, *warnings, *infos[:_MOST_INFOS]][:_MOST_FINDINGS]


def _findings(shown: list[Finding], count: int) -> str:
    items = []
    for each in shown:
        notes = [each["severity"], each["device"], duration(each["time_ns"])]
        if each["count"] > 1:
            notes.append(f"{each['count']} times")
        if each["allowed"]:
            notes.append("allowed")
        items.append(
            f'<li class="{each["severity"]}"><strong>{_text(each["code"])}</strong>'
            f'<span class="quiet">{_text(" · ".join(filter(None, notes)))}</span>'
            f"<p>{_text(each['message'])}</p>{_source(each)}"
            f'<p class="quiet">{_text(each["hint"])} ({_text(each["reference"])})</p></li>'
        )
    if count > len(shown):
        items.append(f"<li>{count - len(shown)} more are in the JSON report.</li>")
    if not items:
        return ""
    return f'<section><h2>Findings</h2><ul id="findings">{"".join(items)}</ul></section>'


def _source(finding: Finding) -> str:
    if not (source := finding.get("source")):
        return ""
    code = _text(code_at(source[0])[:_LONGEST_CODE])
    return f'<p class="source">{_text(source_in_words(source))}<code>{code}</code></p>'


def _steps(report: Report) -> str:
    items = "".join(
        f'<li class="{"passed" if step["passed"] else "failed"}">'
        f'<span class="quiet">{duration(step["time_ns"])}</span>{_text(step["message"])}</li>'
        for step in report.get("steps", [])[-_MOST_STEPS:]
    )
    return f'<section><h2>Steps</h2><ol id="steps">{items}</ol></section>' if items else ""


def _summary(report: Report) -> str:
    heads = ("Device", "LED", "Colour", "Mean", "Peak", "Lit", "Battery mean", "Hottest junction")
    rows = ["".join(f"<th>{head}</th>" for head in heads)]
    for name, device in report["summary"].items():
        own = [name, si(device["battery_mean_a"], "A"), si(device["max_junction_c"], "°C")]
        for key, led in device["leds"].items():
            color = led["color"] if colors.parse(led["color"]) else f"{led['color']} (as white)"
            light = si(led["mean_a"], "A"), si(led["max_a"], "A"), f"{100 * led['lit_ratio']:.3g} %"
            cells = [own[0], key, color, *light, *own[1:]]
            rows.append("".join(f"<td>{_text(cell)}</td>" for cell in cells))
            own = [""] * 3
    table = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<section id="summary"><h2>Over the whole run</h2><table>{table}</table></section>'


def _data(
    board: Caller, report: Report, findings: list[Finding], baseline: Sequence[TimelineSpan]
) -> str:
    steps = [
        {**step, "message": printable(step["message"][:300])} for step in report.get("steps", [])
    ]
    compared = report.get("baseline")
    approved = compared and {**compared, "timeline": baseline}
    output = board.trace_output()["lines"]
    points = MAX_CHART_POINTS
    while True:
        chart = board.trace_chart(points)
        drawn = {**chart, "summary": {}, "baseline": approved, "output": output}
        data = {"chart": drawn, "findings": findings, "steps": steps}
        text = json.dumps(data, separators=(",", ":"), ensure_ascii=False).replace("<", r"\u003c")
        if len(text.encode()) <= MAX_DATA_BYTES or points < 200:
            return text
        points //= 2
