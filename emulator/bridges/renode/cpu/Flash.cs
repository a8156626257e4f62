// Renode lets the CPU write to flash as to RAM. Such writes are found afterwards, and are then
// programmed or taken back.
namespace Ncpemu {
public class Flash {
    readonly Mcu mcu;
    bool isWritable;

    public Flash(Mcu mcu) => this.mcu = mcu;

    public void AllowWrites(bool allow) {
        if (allow != isWritable) Settle();
        isWritable = allow;
    }

    // The CPU runs from flash, and so stands still while that is erased.
    public void Erase(Memory memory, int offset, int length, long takesPs) {
        Settle();
        memory.Erase(offset, length);
        mcu.Executor.Stall(takesPs);
    }

    public void Settle() {
        foreach (var memory in mcu.Core.Memories) {
            var offset = memory.IsRam ? -1 : memory.FirstChange();
            if (offset < 0) continue;
            if (isWritable) {
                memory.ProgramChanges();
            } else {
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
}
