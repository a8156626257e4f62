// What Renode provides, and what outlasts a reset: the Cortex-M, its NVIC and the memories.
using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Reflection;
using System.Text.Json;
using Antmicro.Renode.Core;
using Antmicro.Renode.Core.Structure;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.CPU;
using Antmicro.Renode.Peripherals.IRQControllers;

namespace Ncpemu {
public class Core {
    public readonly SteppedCpu Cpu;
    public readonly NVIC Nvic;
    public readonly List<Memory> Memories = new();
    public readonly CallStack CallStack;
    public readonly Breakpoints Breakpoints;
    // Whether the bridge has run on this board before, so that a test has reset the MCU.
    public readonly bool WasPowered;
    public readonly string McuName;
    public readonly uint VectorTable;
    // Registers that a reset leaves alone, by address.
    public readonly Dictionary<uint, uint> Retained = new();
    Executor executor;

    public Core(JsonElement settings) {
        var mark = Path.Combine(Bridge.Variable("NCPEMU_BRIDGES"), "powered");
        WasPowered = File.Exists(mark);
        File.WriteAllText(mark, "");
        VectorTable = settings.GetProperty("vector_table").GetUInt32();

        var machine = new Machine();
        EmulationManager.Instance.CurrentEmulation.AddMachine(machine, "mcu");
        McuName = settings.GetProperty("mcu").GetProperty("name").GetString();
        Nvic = new NVIC(machine, priorityMask: PriorityMask);
        Cpu = new SteppedCpu(IsCortexM7 ? "cortex-m7" : "cortex-m4f", machine, Nvic);
        machine.SystemBus.Register(Cpu, new CPURegistrationPoint());
        machine.SystemBus.Register(Nvic, NullRegistrationPoint.Instance);
        Nvic.IRQ.Connect(Cpu, 0);
        // Otherwise all accesses of a block of instructions would have one time.
        Cpu.MaximumBlockSize = 1;
        Cpu.AddHookAtInterruptBegin(exception => executor.NoteException(exception));
        Cpu.AddHookAtInterruptEnd(
            _ => executor.NoteReturn());

        foreach (var each in settings.GetProperty("memories").EnumerateArray()) {
            Memories.Add(new Memory(machine, each));
        }
        FillTheGaps(machine);
        var functions = settings.GetProperty("functions");
        CallStack = new CallStack(this, functions);
        Breakpoints =
            new Breakpoints(this, functions.EnumerateArray().Select(each => each[0].GetUInt32()));
    }

    public Memory Flash => Memories[0];
    public bool IsCortexM7 => McuName == "stm32f746";
    // The bits of a priority that the MCU has.
    public byte PriorityMask => (byte)(McuName == "nrf52840" ? 0xE0 : 0xF0);

    public Memory MemoryAt(uint address) {
        foreach (var each in Memories) {
            if (each.OffsetOf(address) >= 0) return each;
        }
        return null;
    }

    // Reads memory alone, and gives 0 elsewhere.
    public uint Peek(uint address, int size = 4) => MemoryAt(address)?.Read(address, size) ?? 0;

    public void Boot(Executor next) {
        executor = next;
        Nvic.Reset();
        Nvic.BASEPRI_NS = 0;
        Breakpoints.Renew();
        Cpu.Boot(VectorTable, Peek(VectorTable), Peek(VectorTable + 4));
    }

    void FillTheGaps(Machine machine) {
        var taken = Memories.SelectMany(
            memory => memory.Addresses.Select(start => ((ulong)start, (ulong)memory.Size)));
        ulong free = 0;
        foreach (var (start, size) in taken.Append((1ul << 32, 0ul)).OrderBy(each => each.Item1)) {
            if (start > free) {
                var gap = new Gap(this, (uint)free);
                machine.SystemBus.Register(gap, new BusRangeRegistration(free, start - free));
            }
            free = start + size;
        }
    }

    // Hands the bridge every access that is not to memory.
    public class Gap : IBytePeripheral,
                       IWordPeripheral,
                       IDoubleWordPeripheral,
                       IQuadWordPeripheral {
        readonly Core core;
        readonly uint start;

        public Gap(Core core, uint start) => (this.core, this.start) = (core, start);

        public void Reset() {}
        public byte ReadByte(long offset) => (byte)Access(offset, 1, null);
        public ushort ReadWord(long offset) => (ushort)Access(offset, 2, null);
        public uint ReadDoubleWord(long offset) => Access(offset, 4, null);
        public ulong ReadQuadWord(long offset) => Access(offset, 4, null) |
            (ulong)Access(offset + 4, 4, null) << 32;
        public void WriteByte(long offset, byte value) => Access(offset, 1, value);
        public void WriteWord(long offset, ushort value) => Access(offset, 2, value);
        public void WriteDoubleWord(long offset, uint value) => Access(offset, 4, value);

        public void WriteQuadWord(long offset, ulong value) {
            Access(offset, 4, (uint)value);
            Access(offset + 4, 4, (uint)(value >> 32));
        }

        uint Access(long offset, int size, uint? written) =>
            core.executor.Access(start + (uint)offset, size, written);
    }
}

// Renode's CPU, run by calls of ExecuteInstructions and not by a thread of its own.
public class SteppedCpu : CortexM {
    public readonly Action<ulong> AddBreakpoint, RemoveBreakpoint;

    // Renode's public hooks at addresses are searched on every call of ExecuteInstructions, which
    // is too slow for thousands of them.
    public SteppedCpu(string model, IMachine machine, NVIC nvic) : base(model, machine, nvic) {
        const BindingFlags Private = BindingFlags.Instance | BindingFlags.NonPublic;
        Action<ulong> OfTlib(string name) =>
            (Action<ulong>)typeof(TranslationCPU).GetField(name, Private).GetValue(this);
        AddBreakpoint = OfTlib("TlibAddBreakpoint");
        RemoveBreakpoint = OfTlib("TlibRemoveBreakpoint");
    }

    public uint Pc => (uint)PC.RawValue;
    // The number of the exception whose handler runs, or 0.
    public uint Exception => XProgramStatusRegister & 0x1FF;
    public bool IsMasked => PRIMASK.RawValue != 0 || FAULTMASK.RawValue != 0;

    public void Boot(uint vectorTable, uint stack, uint entry) {
        Reset();
        TlibCleanWfiProcState();
        started = true;
        VectorTableOffset = vectorTable;
        SP = stack & ~3u;
        PC = entry;
        OnLeavingResetState();
    }

    // Calls the hook after every access, unless it is null.
    public void Watch(MemoryAccessHook hook) {
        SetHookAtMemoryAccess(hook);
        ClearTranslationCache();
    }

    // The instructions since the last call, with the one that is under way.
    public long TakeExecuted() => (long)TlibGetExecutedInstructions();
}
}
