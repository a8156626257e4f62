// Finds a loop whose turn leaves the registers and the RAM as they were. Until something else
// happens every turn is the same, so whole turns are skipped, which changes no result. If nothing
// else can happen, the program has halted.
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu {
public class LoopFinder {
    const int LongestTurn = 160;
    // Instructions between two looks. Each look that finds nothing doubles it.
    const long ShortestPause = 128, LongestPause = 1 << 16;
    const int ReadsOfAPoll = 8;

    readonly Mcu mcu;
    readonly SteppedCpu cpu;
    readonly Executor executor;
    readonly Memory[] rams;
    readonly byte[][] copies;
    long pause = ShortestPause;
    int readsInARow;
    // What the turn under watch has done.
    bool wasActive, readAnInput;
    readonly List<Peripheral> polled = new();

    public LoopFinder(Mcu mcu, Executor executor) {
        (this.mcu, cpu, this.executor) = (mcu, mcu.Core.Cpu, executor);
        rams = mcu.Core.Memories.Where(each => each.IsRam).ToArray();
        copies = rams.Select(each => new byte[each.Size]).ToArray();
    }

    public long InstructionsUntilDue { get; private set; } = ShortestPause;
    public bool IsDue => InstructionsUntilDue <= 0;

    public void NoteExecuted(long count) => InstructionsUntilDue -= count;
    public void NoteActivity() => (wasActive, readsInARow) = (true, 0);
    public void NoteInput() => readAnInput = true;

    public void NoteAccess(Peripheral peripheral, bool isWrite) {
        if (peripheral != null && !polled.Contains(peripheral)) polled.Add(peripheral);
        if (isWrite) {
            NoteActivity();
        } else if (++readsInARow == ReadsOfAPoll && InstructionsUntilDue > ShortestPause) {
            (InstructionsUntilDue, pause) = (0, ShortestPause);
            executor.Interrupt();
        }
    }

    public void NoteBranchToItself() {
        readAnInput = false;
        polled.Clear();
        HaltIfEndless(length: 1);
    }

    public void Look() {
        (wasActive, readAnInput) = (false, false);
        polled.Clear();
        var length = StepThroughATurn();
        var repeats = length > 0 && RepeatsExactly(length);
        if (repeats) {
            HaltIfEndless(length);
            executor.Skip(executor.InstructionsLeft / length * length);
        }
        pause = repeats ? ShortestPause : Math.Min(2 * pause, LongestPause);
        InstructionsUntilDue = pause;
    }

    bool CanRun(long count) => !wasActive && !executor.IsInterrupted
        && executor.InstructionsLeft >= count;

    // Gives the number of instructions after which the registers are the same again, or 0.
    int StepThroughATurn() {
        var (start, before, hasNoWayOut) = (cpu.Pc, Registers(), true);
        for (int length = 1, pc = (int)start; length <= LongestTurn && CanRun(1); length++) {
            if (executor.Execute(1) == 0) break;
            var next = cpu.Pc;
            hasNoWayOut &= Thumb.AlwaysLeadsTo(mcu.Core, (uint)pc, next);
            pc = (int)next;
            if (next != start) continue;
            if (Registers().SequenceEqual(before)) return length;
            if (hasNoWayOut && polled.Count == 0) {
                HaltIfEndless(length);
                break;
            }
        }
        return 0;
    }

    bool RepeatsExactly(int length) {
        if (!CanRun(length)) return false;
        var before = Registers().Concat(FloatRegisters()).ToArray();
        for (var index = 0; index < rams.Length; index++) rams[index].Bytes.CopyTo(copies[index]);
        if (executor.Execute(length) != length || !CanRun(0)) return false;
        for (var index = 0; index < rams.Length; index++) {
            if (!rams[index].Bytes.SequenceEqual(copies[index])) return false;
        }
        return Registers().Concat(FloatRegisters()).SequenceEqual(before);
    }

    ulong[] Registers() {
        var values = new ulong[17];
        for (var index = 0; index < 16; index++) values[index] = cpu.GetRegister(index).RawValue;
        values[16] = cpu.XProgramStatusRegister;
        return values;
    }

    ulong[] FloatRegisters() =>
        Enumerable.Range(0, 16).Select(index => cpu.D[index].RawValue).ToArray();

    void HaltIfEndless(int length) {
        if (readAnInput || mcu.WatchdogRuns) return;
        var (exception, isMasked) = (cpu.Exception, cpu.IsMasked || mcu.Core.Nvic.BASEPRI_NS != 0);
        if (exception == 0 && !isMasked && polled.Count == 0)
            return;  // a main loop with nothing to do
        // No handler of a higher priority can end a branch to itself.
        if (length > 1 && (mcu.System.CanBeInterrupted || MayChangeLater())) return;
        if (polled.Count > 0) {
            mcu.Halt(
                $"The program waits for {polled[0].Name}, which will never change.",
                polled[0].WhyIdle);
        } else if (exception != 0) {
            mcu.Halt(
                $"The program spins in the handler of {mcu.System.NameOf(exception)}.",
                "The handler may be missing or misspelt, or may wait for an interrupt that " +
                    "cannot preempt it.");
        } else {
            mcu.Halt("The program spins in a loop with interrupts off.");
        }
    }

    // A peripheral that is at work may yet change its registers, or RAM by DMA.
    bool MayChangeLater() => mcu.WorksWithoutTheCpu
        || polled.Exists(each => each.WhyIdle == null) && mcu.Scheduler.NextPs != Time.Never;
}
}
