"""Compares a run's timeline with that of an approved report."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from ncpemu.config import colors, document
from ncpemu.config.fields import printable
from ncpemu.devices.units import duration, exceeds
from ncpemu.protocols.errors import NcpemuError
from ncpemu.protocols.results import CyclePart, TimelineSpan
from ncpemu.report.data import REPORT_VERSION, Comparison, Report
from ncpemu.report.span_text import colors_of, span_in_words

MAX_FILE_BYTES = 64 << 20
_TIME_WITHIN, _TIME_WITHIN_NS = 0.02, 20_000_000
_CURRENT_WITHIN = 0.05
_COLOR_WITHIN = 0.05
_MOST_COUNTED = 50
"""Beyond this many, a drift of 2 % changes a count."""


class _Stored(TypedDict):
    version: int
    from_ns: int
    timeline: list[TimelineSpan]


class Baseline(NamedTuple):
    path: Path
    from_ns: int
    timeline: list[TimelineSpan]

    def starting_at(self, from_ns: int) -> list[TimelineSpan]:
        shift_ns = from_ns - self.from_ns
        return [
            {**each, "from_ns": each["from_ns"] + shift_ns, "to_ns": each["to_ns"] + shift_ns}
            for each in self.timeline
        ]


def load(path: Path) -> Baseline:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES)
        text = document.decode(raw)
        document.refuse_json_comments(text)
        stored = TypeAdapter(_Stored).validate_python(json.loads(text))
    except OSError as error:
        raise NcpemuError(f"{path}: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise _no_report(path, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except document.DocumentError as error:
        raise _no_report(
            path, f"line {error.line}: {error}" if error.line else str(error)
        ) from None
    except (ValueError, RecursionError) as error:
        raise _no_report(path, str(error)) from None
    if stored["version"] != REPORT_VERSION:
        raise NcpemuError(f"{path}: this ncpemu reads version 1, not {stored['version']}")
    if not stored["timeline"]:
        raise NcpemuError(f"{path}: its timeline is empty, so there is nothing to compare")
    for span in stored["timeline"]:
        if span["kind"] == "repeating" and not (span.get("period_ns") and span.get("parts")):
            raise _no_report(path, "a repeating span has no period_ns or no parts")
    return Baseline(path, stored["from_ns"], stored["timeline"])


def compare(baseline: Baseline, report: Report) -> Comparison:
    """The first difference, over all the devices."""
    approved, from_ns = baseline.starting_at(report["from_ns"]), report["from_ns"]
    differences = [
        difference
        for device in dict.fromkeys(each["device"] for each in [*approved, *report["timeline"]])
        for difference in _differences(
            printable(device), _of(device, approved), _of(device, report["timeline"]), from_ns
        )
    ]
    old_ns, new_ns = max(each["to_ns"] for each in approved) - from_ns, report["time_ns"] - from_ns
    if _times_differ(old_ns, new_ns):
        cause = f"this run lasts {duration(new_ns)}, and the baseline {duration(old_ns)}"
        differences.append((from_ns + min(old_ns, new_ns), cause))
    same = (report["time_ns"], f"the timeline is that of {baseline.path}")
    time_ns, message = min(differences, key=lambda each: each[0], default=same)
    return {"passed": not differences, "time_ns": time_ns, "message": message}


def _no_report(path: Path, cause: str) -> NcpemuError:
    return NcpemuError(f"{path} is no report that --json wrote: {cause}")


def _of(device: str, timeline: Sequence[TimelineSpan]) -> list[TimelineSpan]:
    return [each for each in timeline if each["device"] == device]


def _differences(
    device: str, approved: list[TimelineSpan], seen: list[TimelineSpan], from_ns: int
) -> Iterator[tuple[int, str]]:
    if not (approved and seen):
        yield from_ns, f"{device} is only in {'the baseline' if approved else 'this run'}"
        return
    for old, new in zip(approved, seen, strict=False):
        are_last = old is approved[-1], new is seen[-1]
        if what := _how_they_differ(old, new, any(are_last)):
            both = f"it is {span_in_words(new)}, and was {span_in_words(old)}"
            if span_in_words(new) == span_in_words(old) and "parts" in old:
                both = f"its parts last {_parts_in_words(new)}, and lasted {_parts_in_words(old)}"
            when = f"at {duration(new['from_ns'])}"
            yield new["from_ns"], f"{when}, {device} differs from the baseline in {what}: {both}"
        elif not all(are_last) and (
            _times_differ(old["to_ns"] - from_ns, new["to_ns"] - from_ns)
            or _times_differ(_length_ns(old), _length_ns(new))
        ):
            cause = f"{device} is {span_in_words(new)} {_interval(new)}"
            yield min(old["to_ns"], new["to_ns"]), f"{cause}, and in the baseline {_interval(old)}"
    extra = approved[len(seen) :] or seen[len(approved) :]
    # A change just before the end of one run may come just after the end of the other.
    if extra and (len(extra) > 1 or _length_ns(extra[0]) > _TIME_WITHIN_NS):
        whose = "the baseline" if len(approved) > len(seen) else "only this run"
        more = f"{whose} goes on with {device} {span_in_words(extra[0])}"
        yield extra[0]["from_ns"], f"at {duration(extra[0]['from_ns'])}, {more}"


def _how_they_differ(old: TimelineSpan, new: TimelineSpan, is_last: bool) -> str | None:
    if (old["kind"], old.get("direction")) != (new["kind"], new.get("direction")):
        return "its kind"
    if _colors_differ(colors_of(old), colors_of(new) if "colors" in old else _main(new)):
        return "its colour"
    old_parts, new_parts = old.get("parts", []), new.get("parts", [])
    if old.get("flashes") != new.get("flashes") or len(old_parts) != len(new_parts):
        return "its count"
    if any(_colors_differ(_main(a), _main(b)) for a, b in zip(old_parts, new_parts, strict=True)):
        return "its colour"
    if any(map(_times_differ, _times_ns(old), _times_ns(new))):
        return "its timing"
    counts = old.get("count"), new.get("count")
    if not is_last and counts[0] and counts[1] and counts[0] != counts[1] <= _MOST_COUNTED:
        return f"its count, {counts[1]} against {counts[0]}"
    if _times_differ(_length_ns(old), _length_ns(new)) and old["kind"] != "steady":
        return None  # the means of unequal parts of a pattern say nothing
    for led in old["leds"] | new["leds"]:
        old_a, new_a = old["leds"].get(led, 0.0), new["leds"].get(led, 0.0)
        if exceeds(abs(new_a - old_a), _CURRENT_WITHIN * old_a):
            return "its current"
    return None


def _parts_in_words(span: TimelineSpan) -> str:
    return ", ".join(duration(each["length_ns"]) for each in span.get("parts", []))


def _main(span: TimelineSpan | CyclePart) -> list[str]:
    return [span["color"]] if span["color"] else []


def _colors_differ(old: list[str], new: list[str]) -> bool:
    return len(old) != len(new) or any(
        abs(a - b) > _COLOR_WITHIN
        for pair in zip(old, new, strict=True)
        for a, b in zip(*map(colors.light_of, pair), strict=True)
    )


def _times_ns(span: TimelineSpan) -> list[float]:
    """Those within a pattern."""
    if span["kind"] == "blinking" and (frequency_hz := span.get("frequency_hz")):
        return [1e9 / frequency_hz, span.get("duty", 1) * 1e9 / frequency_hz]
    return [span.get("period_ns", 0), *(each["length_ns"] for each in span.get("parts", []))]


def _times_differ(old_ns: float, new_ns: float) -> bool:
    return abs(new_ns - old_ns) > max(_TIME_WITHIN * old_ns, _TIME_WITHIN_NS)


def _length_ns(span: TimelineSpan) -> int:
    return span["to_ns"] - span["from_ns"]


def _interval(span: TimelineSpan) -> str:
    return f"from {duration(span['from_ns'])} to {duration(span['to_ns'])}"
