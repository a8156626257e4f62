// Stops at the instructions that Renode carries out otherwise than a Cortex-M does.
// ARMv7-M Architecture Reference Manual, A3.2.1 on alignment and B1.4.3 on BASEPRI.
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu {
public class Breakpoints {
    // A stop costs as much as thousands of instructions, so one that finds nothing is given up.
    const int MostStops = 16;

    readonly Core core;
    readonly SteppedCpu cpu;
    readonly Dictionary<uint, int> stopsLeft = new();

    // Data that looks like such an instruction is never run, so its breakpoint does no harm.
    public Breakpoints(Core core, IEnumerable<uint> functions) {
        (this.core, cpu) = (core, core.Cpu);
        var flash = core.Flash;
        // The program runs at the address of flash for which it is linked.
        var entry = core.Peek(core.VectorTable + 4);
        var start = entry - (uint)flash.OffsetOf(entry);
        var end = start + flash.Bytes.LastIndexOfAnyExcept((byte)0xFF);
        for (var pc = start; pc < end; pc += 2) {
            if (Thumb.AlignedBase(core, pc) != null || Thumb.SetsBasePri(core, pc)) Add(pc);
        }
        foreach (var each in functions) {
            if (IsInTheCcm(each)) Add(each);
        }
    }

    // The CCM is on the data bus alone. RM0090, "System architecture".
    public bool IsInTheCcm(uint pc) => core.MemoryAt(pc)?.Name == "ccm";

    // Each life of the MCU is checked afresh.
    public void Renew() {
        foreach (var (pc, left) in stopsLeft.ToArray()) {
            if (left == 0) cpu.AddBreakpoint(pc);
            stopsLeft[pc] = MostStops;
        }
    }

    // The address of the next instruction's access, if the real CPU would fault on it.
    public uint? UnalignedAddress() {
        if (Thumb.AlignedBase(core, cpu.Pc) is not int register) return null;
        var address = (uint)cpu.GetRegister(register).RawValue;
        return address % 4 != 0 && Thumb.ConditionHolds(cpu.XProgramStatusRegister) ? address
                                                                                    : null;
    }

    public void StepOver(Action step) {
        var pc = cpu.Pc;
        cpu.RemoveBreakpoint(pc);
        step();
        // Renode keeps the bits of BASEPRI that the MCU lacks.
        if ((core.Nvic.BASEPRI_NS & ~core.PriorityMask) != 0) {
            core.Nvic.BASEPRI_NS &= core.PriorityMask;
            stopsLeft[pc] = MostStops;
        }
        if (--stopsLeft[pc] > 0) cpu.AddBreakpoint(pc);
    }

    void Add(uint pc) {
        stopsLeft[pc] = MostStops;
        cpu.AddBreakpoint(pc);
    }
}
}
