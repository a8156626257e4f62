// The MCU's pads: what it drives on each, and what it reads there.
using System;
using System.Collections.Generic;
using System.Linq;
using System.Numerics;

namespace Ncpemu {
public enum Pull { None, Up, Down }

// A level, or null for none, or pulses of which one rises at `RisePs`.
public record Signal(int? Level, long PeriodPs = 0, long HighPs = 0, long RisePs = 0) {
    public static readonly Signal Low = new(0), High = new(1), Released = new((int?)null);

    public bool IsPulsed => PeriodPs > 0;

    public static Signal Of(bool level) => level ? High : Low;

    public static Signal Pulses(long periodPs, long highPs, long risePs) =>
        highPs <= 0 || highPs >= periodPs
        ? Of(highPs > 0)
        : new(null, periodPs, highPs, (risePs % periodPs + periodPs) % periodPs);

    public Signal Inverted() =>
        IsPulsed ? Pulses(PeriodPs, PeriodPs - HighPs, RisePs + HighPs) : new(1 - Level);
    public long PhaseAt(long timePs) => ((timePs - RisePs) % PeriodPs + PeriodPs) % PeriodPs;
    public bool IsHighAt(long timePs) => IsPulsed ? PhaseAt(timePs) < HighPs : Level == 1;
}

public class Pins {
    // Slower pulses can be seen one by one, and are played as edges so that their phase is
    // exact.
    const long LongestPwmPeriod = 10 * Time.Ms;

    readonly Mcu mcu;
    readonly Board board;
    readonly Dictionary<int, Pad> pads = new();

    class Pad {
        public Signal Signal = Signal.Released, Sent = Signal.Released;
        public Pull Pull;
        public Alarm NextEdge;
        // What the board last said of it.
        public (bool Level, bool IsFloating)? Seen;
        public long SeenPs, ChangesUntilPs;
        public bool? HasNoResistor;
    }

    public Pins(Mcu mcu) => (this.mcu, board) = (mcu, mcu.Board);

    // A level may have changed.
    public event Action Changed;

    public void Forget() {
        foreach (var pad in pads.Values) pad.Seen = null;
        Changed?.Invoke();
    }

    public void Set(int pin, Signal signal, Pull pull, bool isOpenDrain) {
        if (!board.Wiring.Exists(pin)) return;
        var pad = PadOf(pin);
        if (isOpenDrain && signal != Signal.Low && signal != Signal.Released &&
            !(pull == Pull.Up && PullsAChipUp(pin))) {
            if (board.Wiring.ChipPins.TryGetValue(pin, out var chipPin)) {
                var message =
                    $"{board.Wiring.NameOf(pin)} is open drain, so it cannot drive {chipPin} high.";
                if (signal.IsPulsed || !IsHighWhenReleased(pin))
                    mcu.CannotWork(message, "Make it push-pull.");
            }
            signal = Signal.Released;
        }
        if (signal == Signal.Released && pull == Pull.Up && PullsAChipUp(pin)) signal = Signal.High;
        if (signal == pad.Signal && pull == pad.Pull) return;
        (pad.Signal, pad.Pull, pad.Seen) = (signal, pull, null);
        Send(pin, pad);
        Changed?.Invoke();
    }

    public bool Level(int pin) => Levels(pin, 1) != 0;

    // Of the pins from `first` on that have a bit in `mask`.
    public uint Levels(int first, uint mask) {
        mcu.Executor.NoteInputRead();
        uint unknown = 0, levels = 0;
        for (var rest = mask; rest != 0; rest &= rest - 1) {
            var pin = first + BitOperations.TrailingZeroCount(rest);
            if (LevelIfKnown(pin) is bool level) {
                levels |= Bits.If(level, 1u << pin - first);
            } else {
                unknown |= 1u << pin - first;
            }
        }
        if (unknown == 0) return levels;
        var pins =
            Enumerable.Range(first, 32).Where(pin => Bits.IsSet(unknown, pin - first)).ToList();
        Ask(pins);
        return pins.Aggregate(
            levels, (all, pin) => all | Bits.If(SeenLevel(PadOf(pin)), 1u << pin - first));
    }

    // The wires of a bus change until that time. A chip answers only an edge, so after that they
    // keep their levels.
    public void NoteEdgesOn(Bus bus, long untilPs) {
        foreach (var pad in new[] { PadOf(bus.Pins.Value.Sda), PadOf(bus.Pins.Value.Scl) })
            (pad.Seen, pad.ChangesUntilPs) = (null, untilPs);
    }

    // Firmware wrote a level to a pin that is no output.
    public void NoteVainWrite(int pin) {
        if (board.Wiring.ChipPins.ContainsKey(pin))
            board.TellOnce(mcu.Now, "findings.attempt", $"\"line\":{pin},\"level\":1", mcu.Site);
    }

    // A peripheral other than a timer has taken a pin.
    public void NoteOwner(int pin, string owner, string site = null) {
        if (board.Wiring.ChipPins.TryGetValue(pin, out var chipPin)) {
            mcu.WrongPins(
                $"{board.Wiring.NameOf(pin)} leads to {chipPin}, but {owner} owns it.", site: site);
        }
    }

    Pad PadOf(int pin) {
        if (pads.TryGetValue(pin, out var pad)) return pad;
        pad = pads[pin] = new Pad();
        pad.NextEdge = new Alarm(mcu.Scheduler, () => Send(pin, pad));
        return pad;
    }

    // Null if the board has to be asked.
    bool? LevelIfKnown(int pin) {
        if (!board.Wiring.Exists(pin)) return false;
        var pad = PadOf(pin);
        var isChanging = mcu.Now < pad.ChangesUntilPs;
        if (pad.Signal.IsPulsed || isChanging) mcu.Executor.NoteChangingRead();
        if (pad.Signal != Signal.Released && board.Wiring.BusOn(pin) == null)
            return pad.Signal.IsHighAt(mcu.Now);
        return pad.Seen == null || pad.SeenPs < pad.ChangesUntilPs ? null : SeenLevel(pad);
    }

    static bool SeenLevel(Pad pad) {
        var (level, isFloating) = pad.Seen.Value;
        return isFloating && pad.Pull != Pull.None ? pad.Pull == Pull.Up : level;
    }

    void Ask(List<int> pins) {
        foreach (var pin in pins) {
            PadOf(pin).SeenPs = mcu.Now;
            board.Sample(
                mcu.Now, board.Wiring.LineOf(pin),
                seen => PadOf(pin).Seen =
                    (seen.GetProperty("level").GetInt32() == 1,
                     seen.GetProperty("floating").GetBoolean()));
        }
        board.AdvanceTo(mcu.Now);
    }

    // The board knows nothing of the MCU's resistors, so a pull-up that is alone on a chip's
    // pin is sent as a high level.
    bool PullsAChipUp(int pin) => board.Wiring.ChipPins.ContainsKey(pin) &&
        (PadOf(pin).HasNoResistor ??= LookWhileReleased(pin).IsFloating);

    bool IsHighWhenReleased(int pin) => LookWhileReleased(pin) is(true, false);

    (bool Level, bool IsFloating) LookWhileReleased(int pin) {
        var pad = PadOf(pin);
        if (pad.Signal != Signal.Released) (pad.Signal, pad.Seen) = (Signal.Released, null);
        Send(pin, pad);
        if (pad.Seen == null) Ask(new List<int> { pin });
        return pad.Seen.Value;
    }

    void Send(int pin, Pad pad) {
        var (signal, line) = (pad.Signal, board.Wiring.LineOf(pin));
        var isOnABus = board.Wiring.BusOn(pin) != null;
        var site = isOnABus || board.Wiring.ChipPins.ContainsKey(pin) ? mcu.Site : null;
        if (isOnABus) NoteEdgesOn(board.Wiring.BusOn(pin), mcu.Now);
        pad.NextEdge.Cancel();
        if (signal.IsPulsed) {
            var phase = signal.PhaseAt(mcu.Now);
            // The board's pulses begin with their high part.
            if (signal.PeriodPs <= LongestPwmPeriod && !isOnABus &&
                (phase < signal.HighPs || pad.Sent.IsPulsed)) {
                if ((pad.Sent.PeriodPs, pad.Sent.HighPs) != (signal.PeriodPs, signal.HighPs))
                    board.Pulse(mcu.Now, line, signal.PeriodPs, signal.HighPs, site);
                pad.Sent = signal;
                return;
            }
            pad.NextEdge.SetIn((phase < signal.HighPs ? signal.HighPs : signal.PeriodPs) - phase);
            signal = Signal.Of(phase < signal.HighPs);
        }
        if (signal != pad.Sent) board.Drive(mcu.Now, line, signal.Level, site);
        pad.Sent = signal;
    }
}
}
