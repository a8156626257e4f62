// TIM1 to TIM14: the count, its interrupts, and compare outputs such as PWM. RM0090,
// "Advanced-control timers", "General-purpose timers" and "Basic timers".
//
// The count is worked out when it is needed. An alarm is set only for an event that changes
// something, so that steady PWM costs nothing.
using System;
using System.Linq;

namespace Ncpemu.Stm32 {
public class Timer : Clocked {
    const uint CR1 = 0, CR2 = 4, SMCR = 8, DIER = 0xC, SR = 0x10, EGR = 0x14, CCMR1 = 0x18,
               CCER = 0x20;
    const uint CNT = 0x24, PSC = 0x28, ARR = 0x2C, RCR = 0x30, CCR1 = 0x34, BDTR = 0x44;
    const uint CEN = 1, UDIS = 2, URS = 4, OPM = 8, DIR = 0x10, CMS = 0x60, ARPE = 0x80, UIF = 1,
               UG = 1;
    const uint DTG = 0xFF, OSSI = 1 << 10, OSSR = 1 << 11, BKE = 1 << 12, AOE = 1 << 14,
               MOE = 1 << 15;
    // Of a channel's bits in CCMR and in CCER.
    const uint CCxS = 3, OCxPE = 8, CCxE = 1, CCxP = 2, CCxNE = 4, CCxNP = 8;

    enum Compare { Frozen, Set, Clear, Toggle, ForcedLow, ForcedHigh, Pwm1, Pwm2 }

    readonly Ticker ticker = new();
    readonly Alarm alarm;
    readonly int channels, irq, compareIrq;
    readonly uint widest;
    readonly bool isAdvanced;
    // The shadow registers, which are the ones that count.
    readonly long[] compares = new long[4];
    long reload, prescaler, repeatsLeft;
    // OCxREF, outside the PWM modes.
    readonly bool[] references = new bool[4];
    long count;
    bool hasHadMoe;

    public Timer(Stm32F stm, int number, uint address, int channels, int irq, int compareIrq)
        : base(stm, $"TIM{number}", address) {
        (this.channels, this.irq, this.compareIrq) = (channels, irq, compareIrq);
        (widest, isAdvanced) = (number is 2 or 5 ? uint.MaxValue : 0xFFFF, number is 1 or 8);
        alarm = new Alarm(mcu.Scheduler, Update);
        Reset();
    }

    public override string WhyIdle => base.WhyIdle ??
        (Has(CR1, CEN) ? null : $"{Name} does not count, since CEN is clear in its CR1.");

    bool IsCentred => Has(CR1, CMS);
    // A smaller ARR with no preload can leave the count above it, until it wraps at its widest.
    bool HasOverrun => count > reload;
    // A period's ticks, and how many of them have passed. A centred count goes up and then
    // down.
    long Length => IsCentred ? Math.Max(1, 2 * reload) : reload + 1;
    long Phase => !Has(CR1, DIR) ? count : ((IsCentred ? 2 * reload : reload) - count) % Length;

    public override void Reset() {
        base.Reset();
        (reload, this[ARR], prescaler, repeatsLeft, count) = (widest, widest, 0, 0, 0);
        Array.Clear(compares);
        Array.Clear(references);
    }

    public override void Update() {
        CatchUp();
        ticker.Tune(
            mcu.Now, HasClock && Has(CR1, CEN) && reload > 0 ? stm.Rcc.TimerHzOf(Gate) : 0,
            prescaler + 1);
        var ticks = TicksToNextEvent();
        alarm.SetAt(ticks == long.MaxValue ? Time.Never : ticker.TimeOf(ticks));
        for (var channel = 0; channel < channels; channel++) Drive(channel);
        var pending = this[SR] & this[DIER];
        mcu.System.SetInterrupt(irq, this, (pending & UIF) != 0);
        mcu.System.SetInterrupt(compareIrq, compares, (pending & 0x1E) != 0);
    }

    public override uint Kept(uint offset) => offset == SR ? uint.MaxValue : this[offset];

    protected override uint Read(uint offset) {
        if (offset == CNT || offset == CR1 && IsCentred) {
            if (ticker.Runs) mcu.Executor.NoteChangingRead();
            if (alarm.DuePs <= mcu.Now) Update();
            CatchUp();
        }
        return offset == CNT ? (uint)count : this[offset];
    }

    protected override void Write(uint offset, uint value) {
        CatchUp();
        for (var channel = 0; channel < channels; channel++)
            references[channel] = Reference(channel).IsHighAt(mcu.Now);
        if (stm.IsF7 && offset is SMCR or CCMR1 or CCMR1 + 4 && value >> 16 != 0)
            mcu.NotModelled($"A combined or asymmetric mode of {Name}");
        value &= offset is CNT or ARR or(>= CCR1 and < BDTR) ? widest : 0xFFFF;
        switch (offset) {
            case SR:
                this[SR] &= value;
                return;
            case EGR:
                if ((value & UG) != 0) Restart();
                this[SR] |= value & 0x1E;
                return;
            case CNT:
                count = value;
                return;
            case CR1:
                // Only the timers with four channels can count down, and a centred one owns
                // DIR.
                value &= channels == 4 ? 0xFFFF : ~(DIR | CMS);
                this[CR1] =
                    (value & CMS) != 0 && IsCentred ? value & ~DIR | this[CR1] & DIR : value;
                break;
            default:
                if (isAdvanced || offset is not(RCR or BDTR)) this[offset] = value;
                break;
        }
        if (!Has(CR1, ARPE)) reload = this[ARR];
        for (var channel = 0; channel < channels; channel++) {
            if ((ModeBits(channel) & OCxPE) == 0)
                compares[channel] = this[CCR1 + 4 * (uint)channel];
        }
        hasHadMoe |= Has(BDTR, MOE | AOE);
        if (offset is CR1 or SMCR or DIER or CCER or BDTR) Check();
    }

    uint ModeBits(int channel) => Field(CCMR1 + (uint)channel / 2 * 4, channel % 2 * 8, 8);
    uint EnableBits(int channel) => Field(CCER, 4 * channel, 4) &
        (isAdvanced && channel < 3 ? 0xF : CCxE | CCxP);
    Compare ModeOf(int channel) => (Compare)(ModeBits(channel) >> 4 & 7);
    bool IsOutput(int channel) => (ModeBits(channel) & CCxS) == 0;

    long TicksToNextEvent() {
        if (!ticker.Runs) return long.MaxValue;
        if (HasOverrun) return Has(CR1, DIR) ? count - reload : widest + 1L - count;
        var isPending = reload != this[ARR] || prescaler != this[PSC] ||
            Enumerable.Range(0, channels)
                .Any(each => compares[each] != this[CCR1 + 4 * (uint)each]);
        var ticks = long.MaxValue;
        if (isPending || !Has(SR, UIF) || Has(CR1, OPM) || this[RCR] + repeatsLeft > 0 ||
            Has(BDTR, AOE) && !Has(BDTR, MOE)) {
            ticks = Math.Min(TicksTo(0), TicksTo(IsCentred ? reload : 0));
        }
        for (var channel = 0; channel < channels; channel++) {
            var matters = !Has(SR, 2u << channel) ||
                ModeOf(channel) is Compare.Set or Compare.Clear or Compare.Toggle;
            if (!matters || !IsOutput(channel) || compares[channel] > reload) continue;
            if (IsCentred || !Has(CR1, DIR)) ticks = Math.Min(ticks, TicksTo(compares[channel]));
            if (IsCentred || Has(CR1, DIR))
                ticks =
                    Math.Min(ticks, TicksTo((IsCentred ? 2 * reload : reload) - compares[channel]));
        }
        return ticks;
    }

    long TicksTo(long phase) => Ticker.Distance(Phase, phase, Length);

    // The alarm sees to it that this never passes an event that matters.
    void CatchUp() {
        var ticks = ticker.Take(mcu.Now);
        if (ticks == 0) return;
        if (HasOverrun) {
            count = (count + (Has(CR1, DIR) ? -ticks : ticks)) & widest;
            return;
        }
        var phase = (Phase + ticks) % Length;
        if (IsCentred) this[CR1] = this[CR1] & ~DIR | Bits.If(phase >= reload, DIR);
        count = !Has(CR1, DIR) ? phase : (IsCentred ? 2 * reload : reload) - phase;
        if (phase == 0 || IsCentred && phase == reload) Overflow();
        for (var channel = 0; channel < channels; channel++) {
            if (IsOutput(channel) && compares[channel] == count) Match(channel);
        }
    }

    void Overflow() {
        if (Has(CR1, UDIS)) return;
        if (repeatsLeft > 0) {
            repeatsLeft--;
            return;
        }
        LoadShadows();
        if (Has(CR1, DIR)) count = reload;
        this[SR] |= UIF;
        if (Has(CR1, OPM)) this[CR1] &= ~CEN;
    }

    void Restart() {
        if (!Has(CR1, UDIS)) LoadShadows();
        if (IsCentred) this[CR1] &= ~DIR;
        count = Has(CR1, DIR) ? reload : 0;
        ticker.Restart(mcu.Now);
        this[SR] |= Bits.If(!Has(CR1, URS | UDIS), UIF);
    }

    void LoadShadows() {
        (reload, prescaler, repeatsLeft) = (this[ARR], this[PSC], Field(RCR, 0, 8));
        for (var channel = 0; channel < channels; channel++)
            compares[channel] = this[CCR1 + 4 * (uint)channel];
        this[BDTR] |= Bits.If(Has(BDTR, AOE), MOE);
    }

    // CMS says in which direction a centred count sets the flag.
    void Match(int channel) {
        if (!IsCentred || Has(CR1, Has(CR1, DIR) ? 0x20u : 0x40u)) this[SR] |= 2u << channel;
        references[channel] = ModeOf(channel) switch { Compare.Set => true, Compare.Clear => false,
                                                       Compare.Toggle => !references[channel],
                                                       _ => references[channel] };
    }

    Signal Reference(int channel) => ModeOf(channel) switch {
        Compare.ForcedLow => Signal.Low,
        Compare.ForcedHigh => Signal.High,
        Compare.Pwm1 => BelowCompare(compares[channel]),
        Compare.Pwm2 => BelowCompare(compares[channel]).Inverted(),
        _ => Signal.Of(references[channel]),
    };

    Signal BelowCompare(long compare) {
        if (!ticker.Runs || HasOverrun)
            return Signal.Of(Has(CR1, DIR) ? count <= compare : count < compare);
        var (high, rise) = IsCentred ? (2 * compare, Length - compare)
            : Has(CR1, DIR)          ? (compare + 1, reload - compare)
                                     : (compare, 0);
        return Signal.Pulses(
            ticker.LengthOf(Length), ticker.LengthOf(Math.Min(high, Length)),
            ticker.TimeOf(-Ticker.Distance(rise - 1, Phase, Length) + 1));
    }

    // "Output control bits for complementary OCx and OCxN channels".
    void Drive(int channel) {
        var bits = IsOutput(channel) ? EnableBits(channel) : 0;
        var (isOn, isComplementOn) = ((bits & CCxE) != 0, (bits & CCxNE) != 0);
        var reference = isOn || isComplementOn ? Reference(channel) : null;
        Signal Output(bool isEnabled, Signal active, uint polarity, int idleBit) {
            if (reference == null) return Signal.Released;
            if (isAdvanced && !Has(BDTR, MOE))
                return Has(BDTR, OSSI) ? Signal.Of(Bits.IsSet(this[CR2], idleBit))
                                       : Signal.Released;
            if (!isEnabled && !Has(BDTR, OSSR)) return Signal.Released;
            var signal = isEnabled ? active : Signal.Low;
            return (bits & polarity) != 0 ? signal.Inverted() : signal;
        }
        stm.PinMux.Output(
            $"{Name}_CH{channel + 1}", Output(isOn, reference, CCxP, 8 + 2 * channel));
        if (isAdvanced)
            stm.PinMux.Output(
                $"{Name}_CH{channel + 1}N",
                Output(
                    isComplementOn, isOn ? reference.Inverted() : reference, CCxNP,
                    9 + 2 * channel));
    }

    void Check() {
        if (Has(SMCR, 0x4007)) mcu.NotModelled($"A slave mode or an external clock of {Name}");
        if (Has(DIER, 0x7F00)) mcu.NotModelled($"DMA for {Name}");
        if (Has(BDTR, BKE)) mcu.NotModelled($"The break input of {Name}");
        foreach (var channel in Enumerable.Range(0, channels)
                     .Where(each => (EnableBits(each) & (CCxE | CCxNE)) != 0)) {
            if (!IsOutput(channel)) mcu.NotModelled($"Input capture on {Name}");
            if ((EnableBits(channel) & (CCxE | CCxNE)) == (CCxE | CCxNE) && Has(BDTR, DTG))
                mcu.NotModelled($"The dead time of {Name}");
            mcu.CannotWorkIfItLasts(
                () => WhyNoPwm(channel, CCxE, "") ?? WhyNoPwm(channel, CCxNE, "N"));
        }
    }

    // Why PWM that runs does not get to a chip's pin that could have it.
    string WhyNoPwm(int channel, uint enable, string suffix) {
        if (!Has(CR1, CEN) || (EnableBits(channel) & enable) == 0 || ModeOf(channel) < Compare.Pwm1)
            return null;
        var (mux, wiring, signal) =
            (stm.PinMux, mcu.Board.Wiring, $"{Name}_CH{channel + 1}{suffix}");
        if (mux.PinsOf(signal).Any()) {
            return isAdvanced && !hasHadMoe && mux.PinsOf(signal).Any(wiring.ChipPins.ContainsKey)
                ? $"{signal} drives nothing, since MOE is clear in {Name}'s BDTR."
                : null;
        }
        var meant =
            mux.ChoicesFor(signal).FirstOrDefault(each => wiring.ChipPins.ContainsKey(each.Pin));
        return meant == null
            ? null
            : $"The PWM of {signal} does not reach {wiring.ChipPins[meant.Pin]}. " +
                $"{mux.WhyNot(meant)}";
    }
}
}
