// Renode lets the CPU write to flash as to RAM. While writing is enabled, each write is watched
// and programmed. That is slow, so at other times writes are found afterwards and taken back.
using System;
using Antmicro.Renode.Logging.Profiling;

namespace Ncpemu {
public class Flash {
    readonly Mcu mcu;
    // Says whether the controller takes a write of this address and size. Null while it takes none.
    Func<uint, int, bool> accepts;
    bool mustWatch, isWatching;

    public Flash(Mcu mcu) {
        this.mcu = mcu;
        mcu.Core.Cpu.Watch(null);
    }

    public void AllowWrites(Func<uint, int, bool> accepts) {
        this.accepts = accepts;
        if (accepts == null || isWatching) return;
        UndoStrayWrites();
        mustWatch = true;
        mcu.Executor.Interrupt();
    }

    // The CPU runs from flash, and so stands still while that is erased.
    public void Erase(Memory memory, int offset, int length, long takesPs) {
        UndoStrayWrites();
        memory.Erase(offset, length);
        mcu.Executor.Stall(takesPs);
    }

    // Call it between instructions, since Renode has to translate them all again.
    public void UpdateWatch() {
        if (mustWatch != isWatching) mcu.Core.Cpu.Watch(mustWatch ? NoteAccess : null);
        isWatching = mustWatch;
    }

    // Call it now and then.
    public void Settle() {
        UndoStrayWrites();
        mustWatch = accepts != null;
    }

    void NoteAccess(ulong pc, MemoryOperation operation, ulong at, ulong _, uint size, ulong __) {
        if (operation is not(MemoryOperation.MemoryWrite or MemoryOperation.MemoryIOWrite)) return;
        if (mcu.Core.MemoryAt((uint)at) is not { IsRam : false } memory) return;
        if (accepts == null) {
            UndoStrayWrites();
        } else if (accepts((uint)at, (int)size)) {
            memory.ProgramChanges(memory.OffsetOf((uint)at), (int)size);
        } else {
            memory.UndoChanges();
        }
    }

    void UndoStrayWrites() {
        foreach (var memory in mcu.Core.Memories) {
            var offset = memory.IsRam ? -1 : memory.FirstChange();
            if (offset < 0) continue;
            memory.UndoChanges();
            mcu.Report(
                "not-modelled",
                $"The program wrote to flash at 0x{memory.Addresses[0] + offset:X8} while " +
                    "that was not enabled. The MCU keeps the old value, but here the new one " +
                    "could be read for up to 10 ms.",
                "Look for a null pointer, or for a write to a constant.");
        }
    }
}
}
