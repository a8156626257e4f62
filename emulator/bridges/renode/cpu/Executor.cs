// Runs instructions, gives each its time, and carries out their accesses to peripherals.
using System;
using Antmicro.Renode.Peripherals.CPU;

namespace Ncpemu {
public class Executor {
    readonly Mcu mcu;
    readonly SteppedCpu cpu;
    readonly Ticker instructions = new();
    readonly LoopFinder loops;
    long targetPs, executedInAll;
    bool isExecuting;

    public Executor(Mcu mcu) {
        (this.mcu, cpu) = (mcu, mcu.Core.Cpu);
        loops = new LoopFinder(mcu, this);
        // Renode counts no cycles. A Cortex-M4 gets 1.5 for an instruction, which is exact for the
        // usual delay loop of a subtraction and a branch. A Cortex-M7 gets 1.
        var halfCycles = mcu.Core.IsCortexM7 ? 2 : 3;
        mcu.ClocksChanged += () =>
            instructions.Tune(instructions.Runs ? TimePs : mcu.Now, 2 * mcu.CpuHz, halfCycles);
    }

    // When the next instruction begins.
    public long TimePs => instructions.TimeOf(0);
    public bool IsInAnAccess { get; private set; }
    // Whether the CPU has to stop short of its target, since something is due before that.
    public bool IsInterrupted { get; private set; }
    public long InstructionsLeft => instructions.TicksBy(targetPs - 1) + 1;

    // The CPU is about to sleep for this long.
    public event Action<long> Sleeps;

    // A peripheral says so of a value that depends on the time, or on the world outside.
    public void NoteChangingRead() => loops.NoteActivity();
    public void NoteInputRead() => loops.NoteInput();

    public void RunToward(long timePs) {
        (targetPs, IsInterrupted) = (timePs, false);
        if (loops.IsDue) {
            loops.Look();
        } else if (
            Execute(Math.Min(InstructionsLeft, loops.InstructionsUntilDue)) == 0 &&
            !IsInterrupted) {
            Rest();
        }
    }

    // Gives how many it ran, which is 0 if the CPU sleeps.
    public long Execute(long count) {
        var before = InstructionsLeft;
        var fromPs = TimePs;
        mcu.Flash.UpdateWatch();
        var result = RunPastBreakpoints(count);
        if (result == ExecutionResult.Aborted) {
            mcu.Halt(
                $"The CPU faulted: it jumped to 0x{cpu.Pc:X8}, where there is no code.",
                "Look for a bad function pointer, or a stack that was overwritten.");
        }
        var sleeps = result == ExecutionResult.WaitingForInterrupt && TimePs == fromPs;
        var executed = sleeps ? 0 : Math.Max(1, before - InstructionsLeft);
        loops.NoteExecuted(executed);
        return executed;
    }

    public void Skip(long count) => instructions.Skip(count);

    public void Stall(long lengthPs) {
        instructions.Skip(instructions.TicksBy(TimePs + lengthPs));
        Interrupt();
    }

    public void Interrupt() {
        IsInterrupted = true;
        if (isExecuting) cpu.RequestReturn();
    }

    public uint Access(uint address, int size, uint? written) {
        Count(cpu.TakeExecuted());
        mcu.Scheduler.Now = Math.Max(mcu.Now, instructions.TimeOf(-1));
        IsInAnAccess = true;
        var value = mcu.Transfer(address, size, written);
        loops.NoteAccess(mcu.At(address), isWrite: written != null);
        IsInAnAccess = false;
        if (mcu.Scheduler.NextPs < targetPs) Interrupt();
        return value;
    }

    // The numbers are those of EXCP_ in Renode's tlib, arch/arm/cpu.h.
    public void NoteException(ulong exception) {
        var cause = exception switch {
            1 => "it met an undefined instruction",
            3 => "it ran code at an address where that is forbidden",
            4 => "it made an access that is unaligned, or that the MPU forbids",
            7 => "it met a breakpoint, and there is no debugger",
            17 => "it used the FPU, which CPACR has not enabled",
            18 => "it jumped to an even address, such as a null pointer",
            _ => null,
        };
        if (exception == 2) mcu.NoteSupervisorCall(mcu.Core.Peek(cpu.Pc - 2, 1));
        if (cause != null) mcu.Halt($"The CPU faulted: {cause}.");
    }

    public void NoteReturn() => mcu.System.NoteReturnFrom(cpu.Exception);

    ExecutionResult RunPastBreakpoints(long count) {
        var end = executedInAll + count;
        bool GoesOn() => !IsInterrupted && executedInAll < end;
        var result = Run(count);
        while (!HaltIfItWouldFault(result) && result == ExecutionResult.StoppedAtBreakpoint &&
               GoesOn()) {
            mcu.Core.Breakpoints.StepOver(() => result = Run(1));
            if (result == ExecutionResult.Ok && GoesOn()) result = Run(end - executedInAll);
        }
        return result;
    }

    bool HaltIfItWouldFault(ExecutionResult result) {
        var breakpoints = mcu.Core.Breakpoints;
        if (breakpoints.IsInTheCcm(cpu.Pc)) {
            mcu.Halt(
                $"The CPU faulted: it ran code at 0x{cpu.Pc:X8}, in the CCM, which is for data.",
                "Put the function in flash, or in the SRAM at 0x20000000.");
            return true;
        }
        if (result != ExecutionResult.StoppedAtBreakpoint) return false;
        if (breakpoints.UnalignedAddress() is not uint address) return false;
        mcu.Halt(
            $"The CPU faulted: it used 0x{address:X8} for a float or for several words, and " +
                "that address is not a multiple of 4.",
            "Look for a cast of a pointer to bytes, and use memcpy there.");
        return true;
    }

    ExecutionResult Run(long count) {
        isExecuting = true;
        var result = cpu.ExecuteInstructions((ulong)count, out var rest);
        isExecuting = false;
        Count((long)rest);
        return result;
    }

    void Count(long executed) {
        instructions.Skip(executed);
        executedInAll += executed;
    }

    void Rest() {
        // Renode rests at a branch to itself too, where the real CPU is awake.
        var target = Thumb.JumpTarget(mcu.Core, cpu.Pc);
        if (target == cpu.Pc) {
            loops.NoteBranchToItself();
        } else {
            mcu.FallAsleep();
            var isEndless = target == cpu.Pc - 2 || !mcu.System.CanBeWoken;
            if (cpu.IsMasked && isEndless && !mcu.WatchdogRuns)
                mcu.Halt("The program sleeps with interrupts off, and nothing can end that.");
            Sleeps?.Invoke(targetPs - Math.Min(targetPs, TimePs));
        }
        instructions.Restart(targetPs);
    }
}
}
