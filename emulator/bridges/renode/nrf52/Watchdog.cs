// nRF52840 Product Specification, "WDT".
using System;

namespace Ncpemu.Nrf52 {
public class Watchdog : Block {
    const uint START = 0, TIMEOUT = 0x100, RUNSTATUS = 0x400, REQSTATUS = 0x404, CRV = 0x504,
               RREN = 0x508, CONFIG = 0x50C, RR = 0x600;
    const uint Reload = 0x6E524635, RunInSleep = 1;

    readonly Alarm expiry;
    bool hasExpired;

    // `earlier` is the one from before a soft reset, which leaves it running.
    public Watchdog(Nrf52840 nrf, Watchdog earlier) : base(nrf, "WDT", 16) {
        (this[CRV], this[RREN], this[REQSTATUS], this[CONFIG]) = (uint.MaxValue, 1, 1, RunInSleep);
        expiry = new Alarm(mcu.Scheduler, Expire);
        mcu.Executor.Sleeps += lengthPs => {
            if (expiry.IsSet && !Has(CONFIG, RunInSleep)) expiry.SetAt(expiry.DuePs + lengthPs);
        };
        if (earlier == null || !earlier.expiry.IsSet) return;
        foreach (var each in new[] { RUNSTATUS, REQSTATUS, CRV, RREN, CONFIG })
            this[each] = earlier[each];
        mcu.WatchdogRuns = true;
        expiry.SetAt(earlier.expiry.DuePs);
    }

    long LengthPs => Time.Of(Math.Max(15L, this[CRV]) + 1, Nrf52840.LowHz);

    protected override void Trigger(uint task) {
        if (task != START || mcu.WatchdogRuns) return;
        (mcu.WatchdogRuns, this[RUNSTATUS]) = (true, 1);
        Restart();
        nrf.UpdateBlocks();
    }

    // Once it runs, its settings are locked.
    protected override void Write(uint offset, uint value) {
        if (!mcu.WatchdogRuns) {
            if (offset is CRV or RREN or CONFIG) this[offset] = value;
        } else if (offset is >= RR and < RR + 0x20 && value == Reload && !hasExpired) {
            this[REQSTATUS] &= ~(1u << (int)(offset - RR) / 4);
            if (this[REQSTATUS] == 0) Restart();
        }
    }

    void Restart() {
        this[REQSTATUS] = this[RREN];
        expiry.SetIn(LengthPs);
    }

    // A handler gets two cycles of the slow clock.
    void Expire() {
        hasExpired = true;
        Raise(TIMEOUT);
        mcu.Scheduler.After(
            Has(INTEN, 1) ? Time.Of(2, Nrf52840.LowHz) : 0,
            () => mcu.ResetByWatchdog(ResetCause.Watchdog, LengthPs));
    }
}
}
