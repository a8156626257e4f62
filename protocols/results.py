"""The results of the operations. They are plain dictionaries, and may gain keys."""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from ncpemu.devices.chip import Mode
from ncpemu.devices.rules import Severity

ClockMode = Literal["virtual", "realtime"]
SpanKind = Literal["dark", "steady", "blinking", "fading", "repeating", "changing"]


class Done(TypedDict):
    time_ns: int


class Hello(TypedDict):
    protocol: int
    version: str
    boards: list[str]
    board: str | None
    clock: ClockMode | None


class BoardInfo(Done):
    board: str
    clock: ClockMode


class BoardEntry(BoardInfo):
    name: str
    shared: bool


class BoardList(TypedDict):
    boards: list[BoardEntry]


class DeviceInfo(TypedDict):
    chip: str
    colors: dict[str, str]
    lights: dict[str, str]
    """Each of `colors` at full brightness, as #rrggbb."""
    pins: dict[str, int | str]
    has_photo_pin: bool
    bus: NotRequired[str]
    address: NotRequired[int]
    compatible: NotRequired[str]
    """Its name in a device tree."""
    fade_registers: NotRequired[list[str]]
    """If it fades by itself: the registers that hold its step, and the steps that are left."""


class Description(BoardEntry):
    buses: list[str]
    bus_lines: list[list[int]]
    """For each bus, the lines of SDA and SCL, or none."""
    lines: dict[str, int]
    devices: dict[str, DeviceInfo]
    config: dict[str, Any]


class Fault(TypedDict):
    kind: str
    device: NotRequired[str]
    led: NotRequired[str]
    bus: NotRequired[str]
    byte: NotRequired[int]
    count: NotRequired[int]


class Environment(Done):
    vbat_v: float
    ambient_c: float
    photo_a: dict[str, float]
    faults: list[Fault]


class WriteResult(Done):
    ack: bool
    written: int
    addressed: NotRequired[bool]
    stuck: NotRequired[bool]


class MessageResult(TypedDict):
    ack: bool
    written: NotRequired[int]
    data: NotRequired[list[int]]


class TransferResult(Done):
    ack: bool
    messages: list[MessageResult]
    addressed: NotRequired[bool]
    stuck: NotRequired[bool]


class LineLevel(Done):
    level: int
    floating: bool
    changing: NotRequired[bool]
    forced: NotRequired[bool]
    voltage_v: NotRequired[float]
    reference_v: NotRequired[float]


class NeighborState(Done):
    registers: list[int]
    pointer: int
    register_bytes: NotRequired[int]
    reply: NotRequired[list[int]]


class LineChanges(Done):
    count: int
    changes: list[tuple[int, int | None]]


class Lease(Done):
    until_ns: int
    ahead: bool
    epoch: int
    wires: list[int]
    buses: dict[str, list[int]]
    last: NotRequired[dict[str, bool]]


class Hold(BoardInfo):
    held: bool
    stirred: bool
    standing: bool
    findings: int
    """How many have been raised, repeats included."""


class LedState(TypedDict):
    current_a: float
    duty: float


class DeviceState(Done):
    chip: str
    mode: Mode
    dark_because: str | None
    registers: dict[str, Any]
    leds: dict[str, LedState]
    supply_v: NotRequired[float]
    """At the chip's supply pin."""
    vout_v: float
    ibat_a: float
    rail_a: NotRequired[float]
    """What the chip draws from a rail of its own. Its `ibat_a` is then 0."""
    efficiency: float
    junction_c: float
    pump_mode: NotRequired[int]
    inductor_peak_a: NotRequired[float]
    switching_hz: NotRequired[float]
    toggled_hz: NotRequired[float]


class DeviceList(Done):
    devices: dict[str, DeviceState]


class LedMeasurement(TypedDict):
    mean_a: float
    min_a: float
    max_a: float
    duty: float
    frequency_hz: float


class Measurement(Done):
    leds: dict[str, LedMeasurement]


class Place(TypedDict):
    file: str
    line: int
    function: str


class Finding(TypedDict):
    code: str
    severity: Severity
    device: str | None
    time_ns: int
    last_time_ns: int
    count: int
    message: str
    hint: str
    reference: str
    allowed: bool
    source: NotRequired[list[Place]]
    """In the user's own files, innermost first."""
    site: NotRequired[str]
    """The token of a call, until `findings.locate` has turned it into `source`."""


class Findings(Done):
    findings: list[Finding]


class Frame(TypedDict):
    """One I²C message, from its START to the next START or STOP."""

    time_ns: int
    bus: str
    address: int
    read: bool
    data: list[int]
    ack: bool
    device: str | None
    text: str


class Traffic(Done):
    frames: list[Frame]


class OutputLine(Done):
    text: str


class Output(Done):
    lines: list[OutputLine]
    total: int


class Vcd(Done):
    vcd: str
    truncated: bool
    from_ns: int
    to_ns: int


class LedSummary(TypedDict):
    color: str
    mean_a: float
    max_a: float
    lit_ratio: float


class DeviceSummary(TypedDict):
    battery_mean_a: float
    max_junction_c: float
    leds: dict[str, LedSummary]


class CyclePart(TypedDict):
    kind: SpanKind
    color: str | None
    length_ns: int


class TimelineSpan(TypedDict):
    device: str
    from_ns: int
    to_ns: int
    kind: SpanKind
    color: str | None
    leds: dict[str, float]
    frequency_hz: NotRequired[float]
    duty: NotRequired[float]
    direction: NotRequired[str]
    colors: NotRequired[list[str]]
    more_colors: NotRequired[list[str]]
    count: NotRequired[int]
    period_ns: NotRequired[int]
    flashes: NotRequired[int]
    parts: NotRequired[list[CyclePart]]


class Look(TypedDict):
    """A stretch of time in which a device looks the same. The lists are by LED."""

    from_ns: int
    to_ns: int
    currents_a: list[float]
    duties: list[float]
    frequency_hz: float
    toggled: bool
    dark_because: str | None


class Looks(Done):
    known_ns: int
    pulsed: bool
    looks: list[Look]


class Levels(Done):
    known_ns: int
    pulsed: bool
    levels: list[tuple[int, int]]


class Summary(Done):
    from_ns: int
    summary: dict[str, DeviceSummary]
    timeline: list[TimelineSpan]


class Series(TypedDict):
    """Each point holds until the next. It is `[time_ns, value]`, or for pulses
    `[time_ns, high, low, origin_ns, period_ns, high_ns]`."""

    name: str
    device: NotRequired[str]
    color: NotRequired[str]
    points: list[list[int | float]]


class Chart(Summary):
    currents: list[Series]
    pins: list[Series]
    supplies: NotRequired[list[Series]]
    frames: list[Frame]
    older_frames: bool


class Event(Done):
    seq: int
    board: str
    type: Literal["state", "finding", "traffic", "env", "reset", "deleted"]
    device: NotRequired[str]
    state: NotRequired[DeviceState]
    finding: NotRequired[Finding]
    frames: NotRequired[list[Frame]]
    env: NotRequired[Environment]
