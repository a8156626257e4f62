// The oscillators, System OFF and the reason for a reset. They share one block.
// nRF52840 Product Specification, "CLOCK" and "POWER".
using System;

namespace Ncpemu.Nrf52 {
public class ClockAndPower : Block {
    const uint HFCLKSTART = 0, HFCLKSTOP = 4, LFCLKSTART = 8, LFCLKSTOP = 0xC, CAL = 0x10,
               CTSTART = 0x14, CTSTOP = 0x18;
    const uint HFCLKSTARTED = 0x100, LFCLKSTARTED = 0x104, DONE = 0x10C, CTTO = 0x110,
               CTSTARTED = 0x128, CTSTOPPED = 0x12C;
    const uint RESETREAS = 0x400, HFCLKRUN = 0x408, HFCLKSTAT = 0x40C, LFCLKRUN = 0x414,
               LFCLKSTAT = 0x418, LFCLKSRCCOPY = 0x41C;
    const uint SYSTEMOFF = 0x500, POFCON = 0x510, LFCLKSRC = 0x518, GPREGRET = 0x51C,
               GPREGRET2 = 0x520, CTIV = 0x538;
    // Of each of the nine blocks of RAM, which are 0x10 apart.
    const uint RAM_POWER = 0x900, RAM_POWERCLR = 0x908;
    const uint RUNNING = 1 << 16, XTAL = 1;

    readonly Alarm highStarted, lowStarted, calibrationDue;

    public ClockAndPower(Nrf52840 nrf, ResetCause cause) : base(nrf, "CLOCK", 0) {
        var retained = mcu.Core.Retained;
        this[RESETREAS] = Retained(RESETREAS) |
            cause switch { ResetCause.Pin => 1u, ResetCause.Watchdog => 2u,
                           ResetCause.Software => 4u, ResetCause.WakeUp => 1u << 16,
                           _ => 0u };
        retained[Base + RESETREAS] = this[RESETREAS];
        foreach (var each in new[] { GPREGRET, GPREGRET2 }) {
            this[each] = retained[Base + each] = cause == ResetCause.Watchdog ? 0 : Retained(each);
        }
        this[HFCLKSTAT] = RUNNING;
        highStarted = new Alarm(mcu.Scheduler, () => {
            this[HFCLKSTAT] = RUNNING | XTAL;
            Raise(HFCLKSTARTED);
        });
        lowStarted = new Alarm(mcu.Scheduler, () => {
            this[LFCLKSTAT] = RUNNING | this[LFCLKSRCCOPY];
            Raise(LFCLKSTARTED);
        });
        calibrationDue = new Alarm(mcu.Scheduler, () => Raise(CTTO));
    }

    // The RC oscillator stands in while the crystal starts, and the watchdog forces it on.
    public bool LowClockRuns => Has(LFCLKRUN, 1) || mcu.WatchdogRuns;
    public bool LowCrystalRuns => Has(LFCLKRUN, 1) && this[LFCLKSRCCOPY] == XTAL;
    public bool IsOff { get; private set; }

    protected override void Trigger(uint task) {
        switch (task) {
            case HFCLKSTART:
                this[HFCLKRUN] = 1;
                if (!highStarted.IsSet) highStarted.SetIn(Has(HFCLKSTAT, XTAL) ? 0 : 360 * Time.Us);
                break;
            case HFCLKSTOP:
                (this[HFCLKRUN], this[HFCLKSTAT]) = (0, RUNNING);
                highStarted.Cancel();
                break;
            case LFCLKSTART:
                (this[LFCLKRUN], this[LFCLKSRCCOPY]) = (1, Field(LFCLKSRC, 0, 2));
                if (!lowStarted.IsSet)
                    lowStarted.SetIn(
                        Has(LFCLKSTAT, RUNNING) ? 0
                            : LowCrystalRuns    ? 250 * Time.Ms
                                                : 600 * Time.Us);
                nrf.UpdateBlocks();
                nrf.Gpio.Refresh(0, 1);
                break;
            case LFCLKSTOP:
                (this[LFCLKRUN], this[LFCLKSTAT]) = (0, 0);
                lowStarted.Cancel();
                nrf.UpdateBlocks();
                nrf.Gpio.Refresh(0, 1);
                break;
            case CAL:
                mcu.Scheduler.After(17 * Time.Ms, () => Raise(DONE));
                break;
            case CTSTART:
                calibrationDue.SetIn(Field(CTIV, 0, 7) * 250 * Time.Ms);
                Raise(CTSTARTED);
                break;
            case CTSTOP:
                calibrationDue.Cancel();
                Raise(CTSTOPPED);
                break;
        }
    }

    protected override void Write(uint offset, uint value) {
        this[offset] = offset == RESETREAS ? this[offset] & ~value : value;
        if (offset is RESETREAS or GPREGRET or GPREGRET2)
            mcu.Core.Retained[Base + offset] = this[offset];
        if (offset == POFCON && Bits.IsSet(value, 0)) mcu.NotModelled("The power-fail comparator");
        if (offset == SYSTEMOFF && Bits.IsSet(value, 0)) SwitchOff();
        for (var block = 0; block < 9; block++) {
            if (offset - 0x10 * block == RAM_POWER) CheckRamThatGoesOff(block, ~value);
            if (offset - 0x10 * block == RAM_POWERCLR) CheckRamThatGoesOff(block, value);
        }
    }

    // RAM begins as zeros here, so a section that holds anything else is in use.
    void CheckRamThatGoesOff(int block, uint sections) {
        const uint Ram = 0x20000000;
        var (count, size) = block < 8 ? (2, 0x1000) : (6, 0x8000);
        for (var section = 0; section < count; section++) {
            var offset = 0x2000 * block + size * section;
            var bytes = mcu.Core.MemoryAt(Ram).Bytes.Slice(offset, size);
            if (Bits.IsSet(sections, section) && bytes.ContainsAnyExcept((byte)0))
                mcu.NotModelled($"Switching off the RAM at 0x{Ram + offset:X8}, which is in use,");
        }
    }

    uint Retained(uint offset) => mcu.Core.Retained.TryGetValue(Base + offset, out var value)
        ? value
        : 0;

    // The pins keep what GPIO gives them, and only DETECT ends it.
    void SwitchOff() {
        IsOff = true;
        mcu.WatchdogRuns = false;
        mcu.StopCpu();
        mcu.Scheduler.CancelAll();
        nrf.Gpio.DropAllClaims();
    }
}
}
