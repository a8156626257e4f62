// The System Control Space. Renode's NVIC serves it, except for what needs the bridge's time.
// ARMv7-M Architecture Reference Manual, B3.2 to B3.4.
using System;
using System.Collections.Generic;
using System.Linq;
using Antmicro.Renode.Peripherals.IRQControllers;

namespace Ncpemu {
public class SystemControl : Peripheral {
    const uint SYST_CSR = 0x10, SYST_RVR = 0x14, SYST_CVR = 0x18, SYST_CALIB = 0x1C, ISER = 0x100,
               ICER = 0x180, ISPR = 0x200, IPR = 0x400;
    const uint CPUID = 0xD00, VTOR = 0xD08, AIRCR = 0xD0C, SCR = 0xD10, CCR = 0xD14, SHPR3 = 0xD20,
               DEMCR = 0xDFC;
    const uint ENABLE = 1, TICKINT = 2, CLKSOURCE = 4, COUNTFLAG = 1 << 16;
    const uint VECTKEY = 0x05FA, SYSRESETREQ = 4, SLEEPDEEP = 4, SEVONPEND = 0x10;
    const uint UNALIGN_TRP = 8, DIV_0_TRP = 0x10, STKALIGN = 0x200, TRCENA = 1 << 24;
    const uint MPU_CTRL = 0xD94, CACR = 0xF9C, DC = 1 << 16, FORCEWT = 4;
    // All three MCUs have revision r0p1 of their core.
    const uint CortexM4 = 0x410FC241, CortexM7 = 0x410FC271;
    const int SysTick = 15, FirstIrq = 16, MostIrqs = 128;

    public readonly DataCache DataCache;
    readonly StuckInterrupts stuck;
    readonly NVIC nvic;
    readonly Ticker ticker = new();
    readonly Alarm zero;
    // Several peripherals may share an interrupt.
    readonly HashSet<(int Irq, object Source)> raised = new();
    bool countFlag;

    public SystemControl(Mcu mcu) : base(mcu, "SysTick or the NVIC", 0xE000E000, 0x1000) {
        (nvic, DataCache, stuck) = (mcu.Core.Nvic, new DataCache(mcu), new StuckInterrupts(mcu));
        this[CPUID] = mcu.Core.IsCortexM7 ? CortexM7 : CortexM4;
        Write(CCR, STKALIGN);
        zero = new Alarm(mcu.Scheduler, Retune);
        mcu.ClocksChanged += Retune;
    }

    // What SysTick divides the CPU's clock by if CLKSOURCE is clear.
    public int ReferenceDivider { get; set; } = 1;
    public bool SleepsDeeply => Has(SCR, SLEEPDEEP);
    public bool TraceIsEnabled => Has(DEMCR, TRCENA);
    public bool UsesTheMpu => Has(MPU_CTRL, ENABLE);
    public bool WritesThrough => Has(CACR, FORCEWT);
    public bool SysTickInterrupts => Has(SYST_CSR, TICKINT) && ticker.Runs;
    public bool CanBeWoken => EnabledExceptions().Any() || Has(SCR, SEVONPEND);

    public bool CanBeInterrupted {
        get {
            var cpu = mcu.Core.Cpu;
            if (cpu.IsMasked) return false;
            var limit = cpu.Exception == 0 ? 256 : PriorityOf((int)cpu.Exception);
            if (nvic.BASEPRI_NS != 0) limit = Math.Min(limit, nvic.BASEPRI_NS);
            return EnabledExceptions().Any(each => PriorityOf(each) < limit);
        }
    }

    public string NameOf(uint exception) => exception switch {
        2 => "the NMI",
        11 => "SVCall",
        14 => "PendSV",
        SysTick => "SysTick",
        < FirstIrq => "a fault",
        _ => $"interrupt {exception - FirstIrq}{SourceOf((int)exception - FirstIrq)}",
    };

    public void SetInterrupt(int irq, object source, bool level) {
        if (!(level ? raised.Add((irq, source)) : raised.Remove((irq, source)))) return;
        if (raised.Any(each => each.Irq == irq && each.Source != source)) return;
        nvic.OnGPIO(irq, level);
        if (level) SignalEvent();
        stuck.Forget((uint)(FirstIrq + irq));
    }

    public void NoteReturnFrom(uint exception) {
        var irq = (int)exception - FirstIrq;
        if (raised.Any(each => each.Irq == irq) && EnabledExceptions().Contains((int)exception)) {
            stuck.NoteReturnWhileRaised(exception);
        } else {
            stuck.Forget(exception);
        }
    }

    public override uint Kept(uint offset) => offset is >= SYST_CSR and <= SYST_CALIB
        ? this[offset]
        : Read(offset);

    protected override uint Read(uint offset) {
        switch (offset) {
            case SYST_CSR:
                var value = this[SYST_CSR] | Bits.If(countFlag, COUNTFLAG);
                countFlag = false;
                return value;
            case SYST_CVR:
                if (ticker.Runs) mcu.Executor.NoteChangingRead();
                Count();
                return this[SYST_CVR];
            case SYST_RVR or SYST_CALIB or CPUID or CCR:
                return this[offset];
            default:
                // A pin may make an interrupt pending.
                if (offset is >= ISPR and < IPR) mcu.Executor.NoteInputRead();
                return nvic.ReadDoubleWord(offset, false);
        }
    }

    protected override void Write(uint offset, uint value) {
        if (offset is >= SYST_CSR and <= SYST_CVR) {
            Count();
            this[offset] = value &
                offset switch { SYST_CSR => 7u, SYST_RVR => 0xFFFFFFu,
                                _ => 0u };
            countFlag &= offset != SYST_CVR;
            Retune();
        } else if (offset == AIRCR && value >> 16 == VECTKEY && (value & SYSRESETREQ) != 0) {
            mcu.RequestSoftwareReset();
        } else if (offset is >= DataCache.DCIMVAC and <= DataCache.DCCISW) {
            DataCache.Maintain(offset, value);
        } else if (offset != CPUID) {
            if (offset == CCR && (value & (UNALIGN_TRP | DIV_0_TRP)) != 0) {
                mcu.NotModelled("The trap on unaligned accesses or on division by zero");
            }
            this[offset] = value;
            nvic.WriteDoubleWord(offset, value, false);
            DataCache.Switch(mcu.Core.IsCortexM7 && Has(CCR, DC));
            if (offset is VTOR or(>= ISER and < ICER)) CheckVectorTable();
        }
    }

    // The CPU joins VTOR and a vector's offset by an OR, where Renode adds them. B1.5.3.
    void CheckVectorTable() {
        foreach (var each in EnabledExceptions().Where(
                     each => (this[VTOR] & ~0x7F & 4 * each) != 0))
            mcu.Report(
                "not-modelled",
                $"The vector table at 0x{this[VTOR]:X8} is not aligned well enough for " +
                    $"interrupt {each - FirstIrq}. The MCU would take another vector.",
                "Align the table to 512 bytes.");
    }

    long TicksToZero => this[SYST_CVR] > 0? this[SYST_CVR] : this[SYST_RVR] + 1;

    // The alarm sees to it that this never has to count past zero.
    void Count() {
        var ticks = ticker.Take(mcu.Now);
        if (ticks == 0 || this[SYST_CVR] + this[SYST_RVR] == 0) return;
        this[SYST_CVR] = (uint)Math.Max(0, TicksToZero - ticks);
        if (this[SYST_CVR] > 0) return;
        countFlag = true;
        if (!Has(SYST_CSR, TICKINT)) return;
        nvic.SetPendingIRQ(SysTick);
        SignalEvent();
    }

    void Retune() {
        Count();
        ticker.Tune(
            mcu.Now, Has(SYST_CSR, ENABLE) ? mcu.CpuHz : 0,
            Has(SYST_CSR, CLKSOURCE) ? 1 : ReferenceDivider);
        zero.SetAt(this[SYST_CVR] + this[SYST_RVR] > 0 ? ticker.TimeOf(TicksToZero) : Time.Never);
    }

    // Renode 1.16 reads SEVONPEND from the wrong bank, and so never wakes WFE for it.
    void SignalEvent() {
        if (Has(SCR, SEVONPEND)) mcu.Core.Cpu.SetEventFlag(true);
    }

    IEnumerable<int> EnabledExceptions() {
        if (SysTickInterrupts) yield return SysTick;
        for (var first = 0; first < MostIrqs; first += 32) {
            var enabled = nvic.ReadDoubleWord(ISER + first / 8, false);
            for (var bit = 0; bit < 32; bit++) {
                if (Bits.IsSet(enabled, bit)) yield return FirstIrq + first + bit;
            }
        }
    }

    string SourceOf(int irq) =>
        raised.FirstOrDefault(each => each.Irq == irq).Source is Peripheral source
        ? $", which {source.Name} raised"
        : "";

    int PriorityOf(int exception) {
        if (exception < 4) return -1;
        var address = exception < FirstIrq ? SHPR3 - 12 + exception : IPR + exception - FirstIrq;
        return (byte)(nvic.ReadDoubleWord(address & ~3, false) >> 8 * (int)(address % 4));
    }
}
}
