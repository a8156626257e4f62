"""A span in words, and which spans a short story keeps."""

from collections import Counter
from collections.abc import Sequence

from ncpemu.config import colors
from ncpemu.devices.units import duration, si
from ncpemu.protocols.results import TimelineSpan

_GLIMPSE = 0.25
"""Of a period. A colour that is shown for less is an interruption of the other."""


def span_in_words(span: TimelineSpan) -> str:
    kind, frequency_hz = span["kind"], span.get("frequency_hz")
    if span["color"] is None:
        return "dark"
    color, duty = listed(color_names(span)), f"{100 * span.get('duty', 1):.3g} %"
    lit = {name: si(mean_a, "A") for name, mean_a in span["leds"].items() if mean_a}
    named = len(span["leds"]) > 1
    currents = ", ".join(f"{name} {amps}" if named else amps for name, amps in lit.items())
    if kind == "steady":
        pwm = f", PWM at {hertz(frequency_hz)} and {duty}" if frequency_hz else ""
        return f"{color}, steady, {currents}{pwm}"
    if kind == "blinking":
        how = f"{color}, blinking at {hertz(frequency_hz or 0)}, lit {duty}"
    elif kind == "fading":
        how = f"{color}, fading {span.get('direction', 'from one to the next')}"
    elif kind == "repeating":
        how = f"{_cycle_in_words(span, color)} every {_rounded(span['period_ns'], 3)}"
    else:
        how = f"{color}, changing"
    return f"{how} (mean {currents})"


def colors_of(span: TimelineSpan) -> list[str]:
    """A report of release 1.1 has only `color`."""
    only = [span["color"]] if span["color"] else []
    return [*span.get("colors", only), *span.get("more_colors", [])]


def color_names(span: TimelineSpan) -> list[str]:
    return list(dict.fromkeys(map(colors.in_words, colors_of(span))))


def listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def hertz(frequency_hz: float) -> str:
    rounded = float(f"{frequency_hz:.3g}")
    return f"{rounded:g} Hz" if rounded < 1 else si(rounded, "Hz")


def rarest(spans: Sequence[TimelineSpan], most: int) -> list[int]:
    """The places of `most` spans: the last, the first of each sort, and then those of odd length.

    Among equals, the one with the rarer colour stays.
    """
    names = [_rough_colors(each) or ["dark"] for each in spans]
    sorts = [
        (each["kind"], each.get("flashes"), *its) for each, its in zip(spans, names, strict=True)
    ]
    lengths = [(each["to_ns"] - each["from_ns"]).bit_length() for each in spans]
    of_color = Counter(name for its in names for name in its)
    of_length = Counter(zip(sorts, lengths, strict=True))
    first = {sort: index for index, sort in reversed(list(enumerate(sorts)))}

    def rank(index: int) -> tuple[bool, int, int]:
        rarity, sort = min(of_color[name] for name in names[index]), sorts[index]
        if first[sort] == index:
            return False, rarity, 0
        return True, of_length[sort, lengths[index]], rarity

    order = sorted(range(len(spans) - 1), key=rank)
    return [*sorted(order[: most - 1]), len(spans) - 1]


def _rough_colors(span: TimelineSpan) -> list[str]:
    return [colors.nearest(colors.light_of(each))[0] for each in colors_of(span)]


def _rounded(length_ns: int, digits: int) -> str:
    return duration(float(f"{length_ns:.{digits}g}"))


def _cycle_in_words(span: TimelineSpan, color: str) -> str:
    parts, is_one_color = span["parts"], len(color_names(span)) == 1
    if "flashes" in span:
        return f"{color}, {span['flashes']} flashes"
    if any(part["kind"] == "fading" for part in parts):
        direction = span.get("direction")
        if is_one_color:
            return (
                f"{color}, breathing"
                if direction == "up and down"
                else f"{color}, fading {direction}"
            )
        return f"{color} in turn, fading,"
    if is_one_color:
        has_dark = any(part["color"] is None for part in parts)
        return f"{color}, {'a pattern of flashes' if has_dark else 'a change of brightness'}"
    if any(part["color"] is None for part in parts):
        return f"{color} flashes in turn,"
    brief, *_, long = sorted(parts, key=lambda part: part["length_ns"])
    if len(parts) == 2 and brief["length_ns"] < _GLIMPSE * span["period_ns"]:
        usual, other = (colors.in_words(part["color"] or "") for part in (long, brief))
        return f"{usual}, with {_rounded(brief['length_ns'], 2)} of {other}"
    return f"{color} in turn,"
