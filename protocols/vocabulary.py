"""Every operation, declared once.

Validation, dispatch, the JSON Schema, the protocol reference and the methods of the three Python
callers all come from these signatures.
"""
# mypy: disable-error-code="empty-body"

from typing import Any

from ncpemu.config.fields import FaultKind
from ncpemu.devices.chip import Corner
from ncpemu.protocols import results
from ncpemu.protocols.operation import OPERATIONS, Operation
from ncpemu.protocols.params import (
    Address,
    Amperes,
    BridgeCode,
    BusHertz,
    Byte,
    ByteCount,
    Celsius,
    Count,
    Data,
    Duty,
    Flag,
    Level,
    Line,
    Messages,
    Nanoseconds,
    OptionalData,
    Paragraph,
    Patience,
    PointCount,
    PwmHertz,
    Source,
    Steps,
    Tally,
    Text,
    Volts,
)

__all__ = ["OPERATIONS", "Vocabulary"]


class Vocabulary:
    @Operation
    def hello(self, token: Text | None = None) -> results.Hello:
        """Say what the server is. It must come first if the server has a token."""

    @Operation
    def board_create(
        self,
        template: Text | None = None,
        *,
        config: dict[str, Any] | None = None,
        clock: results.ClockMode | None = None,
        keep: Flag = False,
        corner: Corner | None = None,
    ) -> results.BoardInfo:
        """Make a private board and attach to it. `template` names a shared or a bundled board;
        `config` is a board file as an object. It is virtual unless `clock` says otherwise,
        and `corner` wins over the board's own."""

    @Operation
    def board_attach(self, board: Text) -> results.BoardInfo:
        """Use this board from now on, and keep it alive while the connection lasts."""

    @Operation
    def board_delete(self, board: Text) -> results.Done:
        """Delete a private board."""

    @Operation
    def board_list(self) -> results.BoardList:
        """List the boards."""

    @Operation
    def board_describe(self, *, board: Text | None = None) -> results.Description:
        """Say what is on the board and how it is wired."""

    @Operation
    def board_reset(self, *, board: Text | None = None) -> results.Done:
        """Put the board back as it was made, at time 0, with no findings and no trace."""

    @Operation
    def i2c_write(
        self,
        address: Address,
        data: Data,
        *,
        bus: Text | None = None,
        frequency_hz: BusHertz | None = None,
        stop: Flag = True,
        site: Text | None = None,
        board: Text | None = None,
    ) -> results.WriteResult:
        """Write one frame to a 7-bit address, by default on the first bus at its own speed.
        `written` counts the data bytes that were ACKed. A NACK is a result, not an error.
        It comes with `addressed` if it was a data byte's, and with `stuck` if a line was held
        low and nothing was sent.
        With `stop` false, the next transfer begins with a repeated START."""

    @Operation
    def i2c_transfer(
        self,
        messages: Messages,
        *,
        bus: Text | None = None,
        frequency_hz: BusHertz | None = None,
        stop: Flag = True,
        site: Text | None = None,
        board: Text | None = None,
    ) -> results.TransferResult:
        """Send messages, each `{address, write}` or `{address, read}`, joined by repeated START.
        One with `no_start` continues the message before it. The first NACK ends the transfer."""

    @Operation
    def neighbor_get(self, neighbor: Text, *, board: Text | None = None) -> results.NeighborState:
        """Read the 256 registers of another chip on a bus, and its pointer."""

    @Operation
    def neighbor_set(
        self,
        neighbor: Text,
        register: Byte | None = None,
        data: OptionalData = None,
        *,
        reply: OptionalData = None,
        board: Text | None = None,
    ) -> results.Done:
        """Change its registers from this one on, as a new measurement would, with `data` in the
        order of the wire. For a neighbor with no pointer, change its `reply`."""

    @Operation
    def gpio_set(
        self, line: Line, level: Level, *, site: Text | None = None, board: Text | None = None
    ) -> results.Done:
        """Drive a line to 0 or 1, or release it with null. Takes 1 µs after the edge."""

    @Operation
    def gpio_get(self, line: Line, *, board: Text | None = None) -> results.LineLevel:
        """Read a line, with the chips' pull resistors applied. It is `floating` if nothing drives
        or pulls it, and then keeps its last level. A bus wire or a line with PWM is `changing`.
        A `voltage_v` that is forced comes with the `reference_v` of an ADC."""

    @Operation
    def gpio_sequence(
        self,
        steps: Steps,
        *,
        settle_ns: Nanoseconds = 1000,
        site: Text | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """Play steps of `[delay_ns, line, level]`, each delay counted from the step before, and
        then wait `settle_ns`."""

    @Operation
    def gpio_pwm(
        self,
        line: Line,
        frequency_hz: PwmHertz,
        duty: Duty,
        *,
        site: Text | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """Pulse a line, high part first, until it is next set. A new duty at the same frequency
        keeps the phase. Takes 1 µs."""

    @Operation
    def gpio_force(
        self,
        line: Line,
        level: Level = None,
        *,
        voltage_v: Volts | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """Hold a line from outside, as a button does: at 0 or 1, or at `voltage_v` for an ADC.
        With neither, let go of it. The force wins against firmware, and takes no time."""

    @Operation
    def gpio_changes(
        self, line: Line, after: Tally | None = None, *, board: Text | None = None
    ) -> results.LineChanges:
        """List a line's changes as `[time_ns, level]`, with null for floating, since the call
        whose `count` was `after`. It gives the latest 1,000 at most, and no edges of `gpio.pwm`."""

    @Operation
    def clock_advance(self, ns: Nanoseconds, *, board: Text | None = None) -> results.Done:
        """Move a virtual board's time on."""

    @Operation
    def clock_sleep(self, ns: Nanoseconds, *, board: Text | None = None) -> results.Done:
        """Let time pass on either kind of clock. On a realtime board the reply waits for it."""

    @Operation
    def clock_sync(self, *, board: Text | None = None) -> results.Done:
        """Answer once all that firmware has sent ahead is carried out. A later `clock.claim`
        keeps the board's time."""

    @Operation
    def clock_start(self, *, board: Text | None = None) -> results.Done:
        """Start a realtime clock that is still `standing`."""

    @Operation
    def clock_claim(self, *, board: Text | None = None) -> results.BoardInfo:
        """Make a private board virtual. If no request has changed it yet, it restarts at time 0."""

    @Operation
    def clock_follow(self, *, board: Text | None = None) -> results.Done:
        """Make a private board realtime. Its time goes on from where it is, with the next request
        that reads or drives the board."""

    @Operation
    def clock_hold(
        self,
        until_ns: Nanoseconds,
        *,
        step_ns: Nanoseconds = 0,
        wait_ns: Patience = 0,
        board: Text | None = None,
    ) -> results.Hold:
        """Let the connections that claimed the clock run up to `until_ns`, and stop them there.
        If anything happens on the board and `step_ns` is given, they stop at its next multiple
        instead, and the result has `stirred`. The reply is that of `clock.wait`."""

    @Operation
    def clock_wait(self, wait_ns: Patience = 0, *, board: Text | None = None) -> results.Hold:
        """Wait this long on the wall clock, at most, until a program is `held`. It does not wait
        on a realtime board, unless that is still `standing`."""

    @Operation
    def clock_release(self, *, drop: Flag = False, board: Text | None = None) -> results.Done:
        """End this connection's hold. `drop` refuses what it has stopped, and all further requests
        of those connections."""

    @Operation
    def clock_lease(
        self,
        ns: Nanoseconds = 0,
        *,
        epoch: Tally | None = None,
        ahead: Flag = True,
        idle: Flag = False,
        board: Text | None = None,
    ) -> results.Lease:
        """For firmware that runs ahead: let `ns` pass, or less if the board's `epoch` is not the
        one given, and learn what holds until `until_ns`."""

    @Operation
    def env_set(
        self,
        *,
        vbat_v: Volts | None = None,
        ambient_c: Celsius | None = None,
        device: Text | None = None,
        photo_a: Amperes | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """Change the supply, the temperature, or one device's PHOTO current."""

    @Operation
    def env_get(self, *, board: Text | None = None) -> results.Environment:
        """Read the supply, the temperature, the PHOTO currents and the faults."""

    @Operation
    def fault_set(
        self,
        kind: FaultKind,
        *,
        device: Text | None = None,
        led: Text | None = None,
        bus: Text | None = None,
        byte: ByteCount | None = None,
        count: Count | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """Break something. For `nack`, `byte` is 0 for the address or n for the nth data byte,
        and `count` ends the fault after it has hit that many transfers."""

    @Operation
    def fault_clear(
        self,
        kind: FaultKind | None = None,
        *,
        device: Text | None = None,
        led: Text | None = None,
        bus: Text | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """Mend the faults that match, or all of them. What a chip has latched stays."""

    @Operation
    def device_get(self, device: Text, *, board: Text | None = None) -> results.DeviceState:
        """Read a device's state."""

    @Operation
    def device_list(self, *, board: Text | None = None) -> results.DeviceList:
        """Read every device's state at one moment."""

    @Operation
    def device_glance(self, *, board: Text | None = None) -> results.DeviceList:
        """As `device.list`, but a device in the middle of PWM that firmware toggles at 60 Hz or
        more has its LEDs' means over the last whole cycles, and `toggled_hz`."""

    @Operation
    def device_measure(
        self,
        device: Text,
        from_ns: Nanoseconds,
        to_ns: Nanoseconds | None = None,
        *,
        board: Text | None = None,
    ) -> results.Measurement:
        """Measure each LED over a window of the trace, by default until now."""

    @Operation
    def findings_list(self, *, board: Text | None = None) -> results.Findings:
        """List what went wrong, oldest first."""

    @Operation
    def findings_clear(self, *, board: Text | None = None) -> results.Findings:
        """Forget the findings, and return the empty list."""

    @Operation
    def findings_attempt(
        self,
        *,
        line: Line | None = None,
        level: Level = None,
        address: Address | None = None,
        bus: Text | None = None,
        node: Text | None = None,
        nodes: Text | None = None,
        site: Text | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """For a bridge: firmware tried to reach a chip in a way that no wire shows. It wrote
        `level` to a `line` that is no output, had data for an `address`, or opened a `node` that
        is not among `nodes`."""

    @Operation
    def findings_report(
        self,
        code: BridgeCode,
        message: Text,
        *,
        hint: Text | None = None,
        source: Source | None = None,
        since_ns: Nanoseconds | None = None,
        site: Text | None = None,
        board: Text | None = None,
    ) -> results.Done:
        """For a bridge: record a finding that only it can see, now or from `since_ns`."""

    @Operation
    def findings_locate(
        self, token: Text, source: Source, *, board: Text | None = None
    ) -> results.Done:
        """For a runner: the findings whose `site` is this token have this `source`."""

    @Operation
    def findings_conclude(self, *, board: Text | None = None) -> results.Done:
        """A test has ended: raise `check-cannot-fail` for each `nack` fault that hit nothing."""

    @Operation
    def firmware_begin(self, *, board: Text | None = None) -> results.Done:
        """For a runner: a program is about to start."""

    @Operation
    def firmware_cause(
        self, message: Text, *, site: Text | None = None, board: Text | None = None
    ) -> results.Done:
        """For a bridge: this would explain it if the program reached no chip."""

    @Operation
    def firmware_print(
        self, text: Paragraph, *, if_realtime: Flag = False, board: Text | None = None
    ) -> results.Done:
        """Record what the program has just printed. With `if_realtime`, a virtual board drops it,
        since only the program knows its time there."""

    @Operation
    def firmware_reset(self, *, board: Text | None = None) -> results.Done:
        """The MCU has reset, and so lets go of every line. The chips keep their state."""

    @Operation
    def firmware_end(self, hint: Text | None = None, *, board: Text | None = None) -> results.Done:
        """For a runner: the program has ended. Raise `nothing-reached` if it reached no chip."""

    @Operation
    def trace_output(self, *, board: Text | None = None) -> results.Output:
        """List the program's first 200 and last 800 lines of output, each with its time."""

    @Operation
    def trace_summary(self, *, restart: Flag = False, board: Text | None = None) -> results.Summary:
        """Sum up the run since `from_ns`. The first call begins where the trace does, or with
        `restart` now, and from then on nothing is lost to the trace's bound."""

    @Operation
    def trace_chart(self, points: PointCount = 4000, *, board: Text | None = None) -> results.Chart:
        """As `trace.summary`, with about this many points of currents and pins, and the latest
        frames, for drawing."""

    @Operation
    def trace_looks(
        self,
        device: Text,
        from_ns: Nanoseconds,
        *,
        reasons: Flag = False,
        board: Text | None = None,
    ) -> results.Looks:
        """List what a person saw of a device from `from_ns` to the present instant, as far back as
        is kept. Those before `known_ns` are final. It is `pulsed` while a slow timer changes it.
        With `reasons`, each dark look says why."""

    @Operation
    def trace_levels(
        self, line: Line, from_ns: Nanoseconds, *, board: Text | None = None
    ) -> results.Levels:
        """List a line's level at `from_ns` and its edges since, a timer's too, as
        `[time_ns, level]`. It gives the first 1,000 at most, which are all before `known_ns`."""

    @Operation
    def trace_traffic(self, last: Count = 20, *, board: Text | None = None) -> results.Traffic:
        """List the latest I²C frames, decoded: at most 1,000."""

    @Operation
    def trace_vcd(
        self,
        from_ns: Nanoseconds | None = None,
        to_ns: Nanoseconds | None = None,
        *,
        board: Text | None = None,
    ) -> results.Vcd:
        """Export buses, lines and LED currents. `truncated` says that something is left out, and
        `from_ns` and `to_ns` what is covered."""

    @Operation
    def events_subscribe(self, *, board: Text | None = None) -> results.Done:
        """Send this connection `event` notifications about the board."""

    @Operation
    def events_unsubscribe(self, *, board: Text | None = None) -> results.Done:
        """Stop those notifications."""
