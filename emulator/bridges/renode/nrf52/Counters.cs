// The counters with compare registers. nRF52840 Product Specification, "TIMER" and "RTC".
using System;

namespace Ncpemu.Nrf52 {
// The count is worked out when it is needed, and an alarm is set only for an event that
// matters.
public abstract class Counter : Block {
    protected const uint START = 0, STOP = 4, COMPARE = 0x140, CC = 0x540;
    protected readonly Ticker ticker = new();
    protected readonly int channels;
    protected long count;
    protected bool isStarted;
    readonly Alarm alarm;

    protected Counter(Nrf52840 nrf, string name, int id, int channels) : base(nrf, name, id) {
        this.channels = channels;
        alarm = new Alarm(mcu.Scheduler, Update);
    }

    protected abstract long Length { get; }

    public override void Store(uint offset, uint value) {
        CatchUp();
        base.Store(offset, value);
    }

    public override void Update() {
        CatchUp();
        Tune();
        var ticks = TicksToNextEvent();
        alarm.SetAt(ticks == long.MaxValue ? Time.Never : ticker.TimeOf(ticks));
    }

    protected abstract void Tune();
    protected abstract long TicksToNextEvent();
    // The count has just taken its present value.
    protected abstract void Arrive();

    protected long TicksTo(long value) => Ticker.Distance(count, value, Length);
    protected long CompareValue(uint channel) => this[CC + 4 * channel] % Length;

    protected void CatchUp() => Advance(ticker.Take(mcu.Now));

    protected void Advance(long ticks) {
        if (ticks == 0) return;
        count = (count + ticks) % Length;
        Arrive();
    }
}

public class Timer : Counter {
    const uint COUNT = 8, CLEAR = 0xC, SHUTDOWN = 0x10, CAPTURE = 0x40, MODE = 0x504,
               BITMODE = 0x508, PRESCALER = 0x510;

    public Timer(Nrf52840 nrf, int index, int id)
        : base(nrf, $"TIMER{index}", id, index < 3 ? 4 : 6) => this[PRESCALER] = 4;

    public override string WhyIdle => isStarted ? null : $"{Name} is not started.";
    protected override long Length => 1L << Field(BITMODE, 0, 2) switch {
        0 => 16,
        1 => 8,
        2 => 24,
        _ => 32
    };

    protected override void Trigger(uint task) {
        if (task is START or STOP or SHUTDOWN) isStarted = task == START;
        if (task is CLEAR or SHUTDOWN) count = 0;
        if (task == COUNT && isStarted && Has(MODE, 3)) Advance(1);
        if (task >= CAPTURE && task < CAPTURE + 4 * channels)
            this[CC + task - CAPTURE] = (uint)count;
    }

    protected override void Tune() => ticker.Tune(
        mcu.Now, isStarted && !Has(MODE, 3) ? Nrf52840.PeripheralHz : 0,
        1 << (int)Math.Min(9, Field(PRESCALER, 0, 4)));

    protected override long TicksToNextEvent() {
        var ticks = long.MaxValue;
        for (uint channel = 0; channel < channels; channel++) {
            if (Matters(COMPARE + 4 * channel) || Has(SHORTS, 0x101u << (int)channel))
                ticks = Math.Min(ticks, TicksTo(CompareValue(channel)));
        }
        return ticks;
    }

    protected override void Arrive() {
        var reached = count;
        for (uint channel = 0; channel < channels; channel++) {
            if (CompareValue(channel) != reached) continue;
            Raise(COMPARE + 4 * channel);
            Shortcut((int)channel, CLEAR);
            Shortcut((int)channel + 8, STOP);
        }
    }
}

public class Rtc : Counter {
    const uint CLEAR = 8, TRIGOVRFLW = 0xC, TICK = 0x100, OVRFLW = 0x104;
    const uint EVTEN = 0x340, EVTENSET = 0x344, EVTENCLR = 0x348, COUNTER = 0x504,
               PRESCALER = 0x508;

    public Rtc(Nrf52840 nrf, int index, int id)
        : base(nrf, $"RTC{index}", id, index == 0 ? 3 : 4) {}

    public override string WhyIdle => isStarted ? WhyNoClock() : $"{Name} is not started.";
    protected override long Length => 1 << 24;

    protected override void Trigger(uint task) {
        if (task is START or STOP) isStarted = task == START;
        if (task is CLEAR or TRIGOVRFLW) count = task == CLEAR ? 0 : 0xFFFFF0;
        if (task == START && WhyNoClock() is string why) {
            mcu.Explain(why);
            mcu.CannotWorkIfItLasts(
                WhyNoClock, "Trigger TASKS_LFCLKSTART of CLOCK.", gracePs: Time.S);
        }
    }

    protected override uint Read(uint offset) {
        if (offset != COUNTER) return this[offset is EVTENSET or EVTENCLR ? EVTEN : offset];
        if (ticker.Runs) mcu.Executor.NoteChangingRead();
        Update();
        return (uint)count;
    }

    protected override void Write(uint offset, uint value) {
        if (offset is EVTENSET or EVTENCLR) {
            this[EVTEN] = offset == EVTENSET ? this[EVTEN] | value : this[EVTEN] & ~value;
        } else if (offset == PRESCALER && isStarted) {
            if (value != this[offset])
                mcu.CannotWork(
                    $"The PRESCALER of {Name} was written while it runs, which has no effect.");
        } else {
            this[offset] = value;
        }
    }

    protected override void Tune() => ticker.Tune(
        mcu.Now, isStarted && nrf.Clock.LowClockRuns ? Nrf52840.LowHz : 0,
        Field(PRESCALER, 0, 12) + 1);

    protected override long TicksToNextEvent() {
        if (IsEnabled(TICK) && Matters(TICK)) return 1;
        var ticks = IsEnabled(OVRFLW) ? TicksTo(0) : long.MaxValue;
        for (uint channel = 0; channel < channels; channel++) {
            if (IsEnabled(COMPARE + 4 * channel))
                ticks = Math.Min(ticks, TicksTo(CompareValue(channel)));
        }
        return ticks;
    }

    protected override void Arrive() {
        RaiseIfEnabled(TICK);
        if (count == 0) RaiseIfEnabled(OVRFLW);
        for (uint channel = 0; channel < channels; channel++) {
            if (CompareValue(channel) == count) RaiseIfEnabled(COMPARE + 4 * channel);
        }
    }

    string WhyNoClock() => isStarted && !nrf.Clock.LowClockRuns
        ? $"{Name} does not count, since the low-frequency clock is off."
        : null;

    // To save power, an RTC has no event that neither INTEN nor EVTEN asks for.
    bool IsEnabled(uint anEvent) => Has(INTEN, BitOf(anEvent)) || Has(EVTEN, BitOf(anEvent));

    void RaiseIfEnabled(uint anEvent) {
        if (IsEnabled(anEvent)) Raise(anEvent, toPpi: Has(EVTEN, BitOf(anEvent)));
    }
}
}
