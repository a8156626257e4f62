// RM0090, "Independent watchdog" and "Window watchdog".
using System;

namespace Ncpemu.Stm32 {
public class IndependentWatchdog : Peripheral {
    const uint KR = 0, PR = 4, RLR = 8;
    const uint Start = 0xCCCC, Reload = 0xAAAA, Unlock = 0x5555;
    // Typical. The datasheet allows 17 to 47 kHz.
    const long LsiHz = 32_000;

    readonly Alarm expiry;
    bool isUnlocked;
    long lengthPs;

    public IndependentWatchdog(Mcu mcu) : base(mcu, "IWDG", 0x40003000, 0x400) {
        this[RLR] = 0xFFF;
        lengthPs = SetLengthPs;
        expiry = new Alarm(mcu.Scheduler, () => mcu.ResetByWatchdog(ResetCause.Watchdog, lengthPs));
    }

    long SetLengthPs => Time.Of((this[RLR] + 1) * (4L << (int)Math.Min(6, this[PR])), LsiHz);

    protected override void Write(uint offset, uint value) {
        value &= 0xFFFF;
        if (offset is PR or RLR && isUnlocked) this[offset] = value & (offset == PR ? 7u : 0xFFFu);
        if (offset != KR) return;
        isUnlocked = value == Unlock;
        if (value == Reload) lengthPs = SetLengthPs;
        if (value == Start && !expiry.IsSet || value == Reload && expiry.IsSet) {
            mcu.WatchdogRuns = true;
            expiry.SetIn(lengthPs);
        }
    }
}

public class WindowWatchdog : Clocked {
    const uint CR = 0, CFR = 4, SR = 8, WDGA = 0x80, EWI = 1 << 9;
    // It warns at this count, and resets below it.
    const uint Last = 0x40;

    readonly Ticker ticker = new();
    readonly Alarm alarm;
    long count = 0x7F, fedPs;

    public WindowWatchdog(Stm32F stm) : base(stm, "WWDG", 0x40002C00) {
        this[CFR] = 0x7F;
        alarm = new Alarm(mcu.Scheduler, Update);
    }

    public override void Update() {
        var ticks = ticker.Take(mcu.Now);
        count -= ticks;
        ticker.Tune(mcu.Now, Has(CR, WDGA) ? BusHz : 0, 4096 << (int)Field(CFR, 7, 2));
        if (ticks > 0 && count == Last) this[SR] = 1;
        mcu.System.SetInterrupt(0, this, Has(SR, 1) && Has(CFR, EWI));
        alarm.SetAt(ticker.TimeOf(Math.Max(1, count - Last)));
        if (Has(CR, WDGA) && count < Last)
            mcu.ResetByWatchdog(ResetCause.WindowWatchdog, mcu.Now - fedPs);
    }

    protected override uint Read(uint offset) {
        if (offset != CR) return this[offset];
        if (ticker.Runs) mcu.Executor.NoteChangingRead();
        Update();
        return this[CR] | (uint)count;
    }

    protected override void Write(uint offset, uint value) {
        Update();
        if (offset == SR) {
            this[SR] &= value;
        } else if (offset == CFR) {
            this[CFR] = value | this[CFR] & EWI;
        } else if (offset == CR) {
            if (Has(CR, WDGA) && count > Field(CFR, 0, 7))
                mcu.RequestReset(
                    ResetCause.WindowWatchdog,
                    "The window watchdog was fed before its window, and reset the MCU.");
            (this[CR], count, fedPs) = (this[CR] | value & WDGA, value & 0x7F, mcu.Now);
            mcu.WatchdogRuns |= Has(CR, WDGA);
        }
    }
}
}
