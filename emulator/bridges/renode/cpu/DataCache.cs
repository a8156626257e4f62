// The Cortex-M7's data cache. The CPU works on RAM itself here, so this only follows what DMA
// would see, were no line ever evicted. ARMv7-M Architecture Reference Manual, B2.2.7.
using System.Linq;

namespace Ncpemu {
public class DataCache {
    // Offsets in the System Control Space.
    public const uint DCIMVAC = 0xF5C, DCISW = 0xF60, DCCMVAC = 0xF68, DCCSW = 0xF6C,
                      DCCIMVAC = 0xF70, DCCISW = 0xF74;
    const int LineSize = 32;
    // The DTCM comes first, and has no cache.
    const uint FirstCached = 0x20010000;

    readonly Mcu mcu;
    // What RAM holds without the writes that are still in the cache.
    byte[] writtenBack;
    bool wasInvalidated;

    public DataCache(Mcu mcu) => this.mcu = mcu;

    Memory Ram => mcu.Core.MemoryAt(FirstCached);

    public void Switch(bool isOn) => writtenBack = isOn ? writtenBack ?? Ram.Bytes.ToArray() : null;

    public void Maintain(uint operation, uint operand) {
        if (writtenBack == null) return;
        wasInvalidated |= operation is DCIMVAC or DCISW or DCCIMVAC or DCCISW;
        if (operation is DCCSW or DCCISW) {
            Ram.Bytes.CopyTo(writtenBack);
        } else if (operation is DCCMVAC or DCCIMVAC && Covers(operand)) {
            WriteBack(operand / LineSize * LineSize, LineSize);
        }
    }

    public void NoteDmaRead(string stream, uint address, int size, string site) {
        if (!Covers(address) || mcu.System.WritesThrough) return;
        var offset = Ram.OffsetOf(address);
        if (Enumerable.Range(offset, size).All(at => Ram.Bytes[at] == writtenBack[at])) return;
        mcu.Report(
            "not-modelled",
            $"{stream} reads RAM that the program has not cleaned from the data cache since it " +
                "wrote there. The cache is not modelled, and the MCU may send stale data.",
            "Clean the buffer after it is filled, or put it in the DTCM, or set up the MPU.", site);
    }

    // Firmware may invalidate after the transfer, and so is given time.
    public void NoteDmaWrite(string stream, uint address, int size) {
        if (!Covers(address)) return;
        WriteBack(address, size);
        var message = $"{stream} writes to RAM, and the program never invalidates the data " +
            "cache. The cache is not modelled, and the MCU may read stale data.";
        mcu.ReportIfItLasts(
            "not-modelled", () => wasInvalidated ? null : message,
            "Invalidate the buffer, or put it in the DTCM, or set up the MPU.", 100 * Time.Ms);
    }

    // An MPU is taken to keep the buffers out of the cache.
    bool Covers(uint address) => writtenBack != null && !mcu.System.UsesTheMpu
        && address >= FirstCached && Ram.OffsetOf(address) >= 0;

    void WriteBack(uint address, int size) {
        var offset = Ram.OffsetOf(address);
        for (var at = offset; at < offset + size; at++) writtenBack[at] = Ram.Bytes[at];
    }
}
}
