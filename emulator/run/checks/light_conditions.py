"""The conditions on a device's light. They read the looks that the timeline is made from."""

from ncpemu.config import colors
from ncpemu.config.scenarios.bounds import Bounds, in_unit
from ncpemu.config.scenarios.conditions import Expectation
from ncpemu.devices.units import duration, exceeds, si
from ncpemu.history.light.fades import Fade
from ncpemu.history.light.flicker_fusion import FUSE_NS, Segment
from ncpemu.history.light.rhythm import Blink, Burst
from ncpemu.run.checks.seen import Judgement, Seen

_CURRENT_WITHIN = 0.02
_DUTY_WITHIN = 0.01
_COLOR_WITHIN = 0.05
_BLINK_WITHIN = 0.05
_FADE_WITHIN = 0.1
_SHORT_PHASE = 0.2
"""Below this part of a period, the margin of a blink's duty shrinks with the phase."""


def dark(how: bool | str, wanted: Expectation, seen: Seen) -> Judgement:
    is_dark = not any(seen.look.means)
    if isinstance(how, str):
        holds, should = is_dark and seen.dark_because == how, f"be dark because of {how}"
    else:
        holds, should = is_dark == how, "be dark" if how else "be lit"
    return Judgement(holds, _subject(wanted), should, seen.shows(seen.look))


def color(name: colors.Color, wanted: Expectation, seen: Seen) -> Judgement:
    hue, margin = colors.hue(name), _margin(wanted, _COLOR_WITHIN)

    def is_near(look: Segment) -> bool:
        parts = zip(seen.hue(look), hue, strict=True)
        return not any(exceeds(abs(shown - asked), margin) for shown, asked in parts)

    looks = _lit_parts(wanted, seen)
    wrong = [look for look in looks if not is_near(look)]
    return Judgement(not wrong, _subject(wanted), f"show {name}", seen.shows((wrong or looks)[-1]))


def current(amps: Bounds, wanted: Expectation, seen: Seen) -> Judgement:
    looks = [seen.look] if wanted.fading or wanted.over else _lit_parts(wanted, seen)
    currents = [max(look.means) for look in looks]
    wrong = [each for each in currents if not within_part(amps, each, wanted, _CURRENT_WITHIN)[0]]
    seen_a = (wrong or currents)[-1]
    holds, words = within_part(amps, seen_a, wanted, _CURRENT_WITHIN)
    return Judgement(holds, _subject(wanted), f"carry {words}", f"carries {si(seen_a, 'A')}")


def duty(part: Bounds, wanted: Expectation, seen: Seen) -> Judgement:
    if wanted.blinking and (blink := _blink(wanted.blinking, seen)):
        shorter = min(part.least, 1 - part.least, _SHORT_PHASE)
        holds = part.admits(blink.duty, _margin(wanted, _BLINK_WITHIN) * shorter / _SHORT_PHASE)
        should = f"be lit for {part} of each blink".replace(" %", "%")
        return Judgement(holds, _subject(wanted), should, f"is for {100 * blink.duty:.3g}%")
    shown, margin = max(_lit_parts(wanted, seen)[-1].duties), _margin(wanted, _DUTY_WITHIN)
    words = f"{part.least:g} ± {margin:g}" if part.is_one_value else str(part)
    holds = part.admits(shown, margin)
    return Judgement(holds, _subject(wanted), f"have a duty of {words}", f"has {shown:.4g}")


def blinking(rate: Bounds, wanted: Expectation, seen: Seen) -> Judgement:
    subject, should, blink = _subject(wanted), f"blink at {rate}", _blink(rate, seen)
    if flashes := seen.rhythm.blink_code():
        return Judgement(False, subject, should, f"repeats a burst of {flashes} flashes")
    if blink is None:
        now = seen.shows(seen.look)
        return Judgement(False, subject, should, f"shows no whole period of a blink, and {now}")
    if blink.has_stopped:
        return Judgement(False, subject, should, f"has stopped, and {seen.shows(seen.look)}")
    holds = within_part(rate, blink.frequency_hz, wanted, _BLINK_WITHIN)[0]
    shown = in_unit(float(f"{blink.frequency_hz:.3g}"), "Hz")
    return Judgement(holds, subject, should, f"blinks at {shown}", blink.from_ns)


def flashes(count: Bounds, wanted: Expectation, seen: Seen) -> Judgement:
    subject, should = _subject(wanted), f"give a burst of {count}"
    if (burst := _burst(seen)) is None:
        return Judgement(False, subject, should, f"has finished no burst of flashes{_since(seen)}")
    if seen.must_go_on and seen.rhythm.is_overdue(seen.look):
        last = f"has stopped since the one at {duration(burst.from_ns)}"
        return Judgement(False, subject, should, f"{last}, and {seen.shows(seen.look)}")
    shown = f"gave one of {burst.flashes} at {duration(burst.from_ns)}"
    return Judgement(count.admits(burst.flashes), subject, should, shown, burst.from_ns)


def fading(direction: str, wanted: Expectation, seen: Seen) -> Judgement:
    subject, should = _subject(wanted), f"fade {direction}"
    if (fade := _fade(wanted, seen)) is None:
        return Judgement(False, subject, should, _no_fade(wanted, seen))
    way = fade.direction or "to another colour"
    shown = f"{'faded' if wanted.over else 'fades'} {way} from {duration(fade.whole.from_ns)}"
    return Judgement(fade.direction == direction, subject, should, shown, fade.whole.from_ns)


def over(length: Bounds, wanted: Expectation, seen: Seen) -> Judgement:
    subject, should = _subject(wanted), f"fade over {length}"
    if (fade := _fade(wanted, seen)) is None:
        return Judgement(False, subject, should, _no_fade(wanted, seen))
    # Firmware also waits before its first step or after its last, which cannot be seen.
    took_s = fade.whole.length_ns / 1e9
    lengths = (took_s, took_s + took_s / fade.steps) if length.is_one_value else (took_s,)
    holds = any(within_part(length, each, wanted, _FADE_WITHIN)[0] for each in lengths)
    return Judgement(holds, subject, should, f"took {si(took_s, 's')}", fade.whole.from_ns)


def within_part(
    bounds: Bounds, value: float, wanted: Expectation, usual: float
) -> tuple[bool, str]:
    """Whether a value is in bounds whose margin is a part of them, and those in words."""
    if not bounds.is_one_value:
        return bounds.admits(value), str(bounds)
    part = _margin(wanted, usual)
    return bounds.admits(value, part * bounds.most), f"{bounds} ± {100 * part:g} %"


def _margin(wanted: Expectation, usual: float) -> float:
    return usual if wanted.tolerance is None else wanted.tolerance


def _subject(wanted: Expectation) -> str:
    return f"{wanted.led} of {wanted.device}" if wanted.led else f"{wanted.device}"


def _blink(rate: Bounds, seen: Seen) -> Blink | None:
    """Nobody sees a blink from 60 Hz up, so such a rate can only mean that of PWM."""
    look = seen.look
    if rate.least < 1e9 / FUSE_NS:
        return seen.rhythm.blink(look, sure=seen.sure)
    if look.frequency_hz and any(look.means):
        return Blink(look.from_ns, look.frequency_hz, look.duty, [look], has_stopped=False)
    return None


def _burst(seen: Seen) -> Burst | None:
    burst = seen.rhythm.burst(seen.look)
    return burst if burst and burst.lit[-1].to_ns > seen.fresh_from_ns else None


def _fade(wanted: Expectation, seen: Seen) -> Fade | None:
    if not wanted.over:
        return seen.rhythm.fade(seen.look)
    fade = seen.rhythm.finished_fade(seen.look)
    return fade if fade and fade.whole.to_ns > seen.fresh_from_ns else None


def _no_fade(wanted: Expectation, seen: Seen) -> str:
    what = f"has finished no fade{_since(seen)}" if wanted.over else "does not fade"
    return f"{what}, and {seen.shows(seen.look)}"


def _since(seen: Seen) -> str:
    return f" since {duration(seen.fresh_from_ns)}" if seen.fresh_from_ns else ""


def _lit_parts(wanted: Expectation, seen: Seen) -> list[Segment]:
    """Those of the pattern that is asked for, or else the present look."""
    if wanted.blinking and (blink := _blink(wanted.blinking, seen)):
        return blink.lit or [seen.look]
    if wanted.flashes and (burst := _burst(seen)):
        return burst.lit
    if (wanted.fading or wanted.over) and (fade := _fade(wanted, seen)):
        return [fade.brightest]
    return [seen.look]
