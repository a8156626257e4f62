// Time is in picoseconds since the bridge began, so that no clock's period is rounded by much.
using System;
using System.Collections.Generic;

namespace Ncpemu {
public static class Time {
    public const long Ns = 1000, Us = 1000 * Ns, Ms = 1000 * Us, S = 1000 * Ms;
    public const long Never = long.MaxValue;

    // Rounded up, so that the last of the cycles has passed by then.
    public static long Of(Int128 cycles, long hz) =>
        (long)Int128.Min((cycles * S + hz - 1) / hz, Never / 2);
}

public class Scheduler {
    readonly List<Alarm> alarms = new();

    public Scheduler(long nowPs) => Now = nowPs;

    public long Now { get; set; }
    public long NextPs => alarms.Count > 0? alarms[0].DuePs : Time.Never;

    public void After(long delayPs, Action action) => new Alarm(this, action).SetIn(delayPs);

    public void RunTo(long timePs) {
        while (NextPs <= timePs) {
            var alarm = alarms[0];
            Now = Math.Max(Now, alarm.DuePs);
            alarm.Cancel();
            alarm.Action();
        }
        Now = Math.Max(Now, timePs);
    }

    public void CancelAll() {
        while (alarms.Count > 0) alarms[0].Cancel();
    }

    public void Remove(Alarm alarm) => alarms.Remove(alarm);

    public void Insert(Alarm alarm) =>
        alarms.Insert(alarms.FindLastIndex(each => each.DuePs <= alarm.DuePs) + 1, alarm);
}

// An action that is due at one time at most.
public class Alarm {
    public readonly Action Action;
    readonly Scheduler scheduler;

    public Alarm(Scheduler scheduler, Action action) => (this.scheduler, Action) =
        (scheduler, action);

    public long DuePs { get; private set; } = Time.Never;
    public bool IsSet => DuePs != Time.Never;

    public void SetIn(long delayPs) => SetAt(scheduler.Now + delayPs);
    public void Cancel() => SetAt(Time.Never);

    public void SetAt(long timePs) {
        if (IsSet) scheduler.Remove(this);
        DuePs = timePs;
        if (IsSet) scheduler.Insert(this);
    }
}

// Counts the ticks of a divided clock, with no error that adds up. At 0 Hz it stands still.
public class Ticker {
    long originPs, hz, divider = 1, taken;

    public bool Runs => hz > 0;

    public void Restart(long nowPs) => (originPs, taken) = (nowPs, 0);

    public void Tune(long nowPs, long newHz, long newDivider = 1) {
        if ((newHz, newDivider) == (hz, divider)) return;
        (hz, divider) = (newHz, newDivider);
        Restart(nowPs);
    }

    // Those that have come by that time, and have not been taken.
    public long TicksBy(long timePs) =>
        (long)((Int128)(timePs - originPs) * hz / ((Int128)Time.S * divider)) - taken;

    public long Take(long nowPs) {
        var ticks = TicksBy(nowPs);
        Skip(ticks);
        return ticks;
    }

    public void Skip(long ticks) => taken += ticks;

    public long TimeOf(long ticksAhead) => Runs ? originPs + LengthOf(taken + ticksAhead)
                                                : Time.Never;
    public long LengthOf(long ticks) => Time.Of((Int128)ticks * divider, hz);

    // How far a counter that wraps has to go until it next arrives at `to`.
    public static long Distance(long from, long to, long length) =>
        ((to - from - 1) % length + length) % length + 1;
}
}
