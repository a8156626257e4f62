// One life of the MCU, from a reset to the next: its peripherals, its time and its findings.
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu {
public enum ResetCause { PowerOn, Pin, Software, Watchdog, WindowWatchdog, WakeUp }

public abstract class Mcu {
    public readonly Core Core;
    public readonly Board Board;
    public readonly Serial Serial;
    public readonly Scheduler Scheduler;
    public readonly Pins Pins;
    public readonly SystemControl System;
    public readonly Executor Executor;
    public readonly Flash Flash;
    readonly List<Peripheral> peripherals = new();
    readonly Dictionary<uint, Peripheral> byAddress = new();
    readonly HashSet<string> suspected = new();
    bool isStopped;

    protected Mcu(Core core, Board board, Serial serial, long nowPs) {
        (Core, Board, Serial) = (core, board, serial);
        Scheduler = new Scheduler(nowPs);
        Pins = new Pins(this);
        Executor = new Executor(this);
        System = Add(new SystemControl(this));
        Add(new CycleCounter(this));
        Flash = new Flash(this);
        serial.Disconnect();
        core.Boot(Executor);
    }

    public long Now => Scheduler.Now;
    public long CpuHz { get; private set; }
    public ResetCause? Reset { get; private set; }
    public bool WatchdogRuns { get; set; }
    public bool HasHalted => isStopped && !WatchdogRuns;

    // The calls that led to the instruction under way. There are none in a scheduled action.
    public string Site => Executor.IsInAnAccess ? Core.CallStack.Token() : null;

    public event Action ClocksChanged;

    public T Add<T>(T peripheral)
        where T : Peripheral {
        peripherals.Add(peripheral);
        return peripheral;
    }

    public Peripheral At(uint address) {
        if (!byAddress.TryGetValue(address, out var found)) {
            // A large block stands for whatever the smaller ones in it leave.
            found = byAddress[address] =
                peripherals.Where(each => address - each.Base < each.Size).MinBy(each => each.Size);
        }
        return found;
    }

    // Reads, or writes if there is a value. Where there is nothing, the CPU faults.
    public uint Transfer(uint address, int size, uint? written) {
        if (Core.MemoryAt(address) is not Memory memory) {
            if (At(address) is Peripheral peripheral)
                return peripheral.Transfer(address, size, written);
            Halt(
                $"The CPU faulted: it {(written == null ? "read from" : "wrote to")} " +
                    $"0x{address:X8}, where there is nothing.",
                "Look for a bad pointer, or a stack that has overflowed.");
            return 0;
        }
        if (written is uint value) memory.Write(address, size, value);
        return memory.Read(address, size);
    }

    public void SetClocks(long cpuHz) {
        CpuHz = cpuHz;
        ClocksChanged?.Invoke();
    }

    public void RunUntil(long endPs) {
        while (Now < endPs && Reset == null) {
            var targetPs = Math.Min(Scheduler.NextPs, endPs);
            if (isStopped || Executor.TimePs >= targetPs) {
                Scheduler.RunTo(targetPs);
            } else {
                Executor.RunToward(targetPs);
            }
        }
    }

    public void Report(string code, string message, string hint = null, string site = null) =>
        Board.Report(Now, code, message, hint, site ?? Site);

    public void WrongPins(string message, string hint = null, string site = null) =>
        Report("wrong-pins", message, hint, site);

    // A peripheral is asked for work that cannot reach its pins, as when it has no clock.
    public void CannotWork(string message, string hint = null, string site = null) {
        Explain(message);
        WrongPins(message, hint, site);
    }

    // For what is wrong only if it lasts, since firmware may set things up in any order.
    // `problem` gives null once all is well.
    public void ReportIfItLasts(string code, Func<string> problem, string hint, long gracePs) {
        if (problem() is not string first || !suspected.Add(first)) return;
        var site = Site;
        Scheduler.After(gracePs, () => {
            suspected.Remove(first);
            if (problem() is not string message) return;
            if (code == "wrong-pins") Board.Explain(Now, message, site);
            Report(code, message, hint, site);
        });
    }

    public void CannotWorkIfItLasts(
        Func<string> problem, string hint = null,
        long gracePs = 10 * Time.Ms) => ReportIfItLasts("wrong-pins", problem, hint, gracePs);

    public void NotModelled(string what) =>
        Report("not-modelled", $"{what} is not modelled, so the board may do otherwise.");

    // It may be harmless, and is told only if the program reaches no chip.
    public void Explain(string message) => Board.Explain(Now, message, Site);

    public void Halt(string message, string hint = null, string site = null) {
        if (isStopped) return;
        site ??= Core.CallStack.Token();
        Report(
            "firmware-halted",
            site == null ? message : $"{message} It is in {Core.CallStack.NameIn(site)}.", hint,
            site);
        StopCpu();
    }

    public void StopCpu() {
        isStopped = true;
        Executor.Interrupt();
    }

    // With no message, the reset is part of a normal start.
    public void RequestReset(ResetCause cause, string message) {
        if (message != null) Report("firmware-reset", message, site: Core.CallStack.Token());
        Reset = cause;
        Executor.Interrupt();
    }

    public void ResetByWatchdog(ResetCause cause, long lengthPs) => RequestReset(
        cause,
        $"The watchdog was not fed for {(double)lengthPs / Time.Ms:0.###} ms, and reset the MCU.");

    public virtual void RequestSoftwareReset() => RequestReset(
        ResetCause.Software, "The program reset the MCU with SYSRESETREQ.");

    public virtual void FallAsleep() {}
    public virtual void NoteSupervisorCall(uint number) {}

    public bool WorksWithoutTheCpu => peripherals.Exists(each => each.WorksByItself);
}
}
