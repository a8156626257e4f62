// Wait states, and writing and erasing flash. RM0090, "Embedded Flash memory interface".
using System;

namespace Ncpemu.Stm32 {
public class FlashInterface : Peripheral {
    const uint ACR = 0, KEYR = 4, OPTKEYR = 8, SR = 0xC, CR = 0x10, OPTCR = 0x14;
    const uint PG = 1, SER = 2, MER = 4, STRT = 1 << 16, Interrupts = 3 << 24, LOCK = 1u << 31;
    const uint PGPERR = 0x40;
    const uint Key1 = 0x45670123, Key2 = 0xCDEF89AB;
    const int KiB = 1024;

    readonly Stm32F stm;
    uint lastKey;

    public FlashInterface(Stm32F stm)
        : base(stm, "FLASH", 0x40023C00, 0x400) => (this.stm, this[CR], this[OPTCR]) =
              (stm, LOCK, 0x0FFFAAED);

    public uint WaitStates => Field(ACR, 0, stm.IsF7? 4: 3);

    protected override void Write(uint offset, uint value) {
        if (offset == ACR) {
            this[ACR] = value;
            stm.Rcc.CheckLimits();
        } else if (offset == KEYR) {
            if ((lastKey, value) == (Key1, Key2)) this[CR] &= ~LOCK;
            lastKey = value;
        } else if (offset == SR) {
            this[SR] &= ~value;
        } else if (offset == OPTKEYR) {
            mcu.NotModelled("Changing the option bytes");
        } else if (offset == CR && !Has(CR, LOCK)) {
            this[CR] = value & ~STRT;
            mcu.Flash.AllowWrites(Has(CR, PG) ? Accepts : null);
            if (Has(CR, MER | Interrupts))
                mcu.NotModelled("The flash's mass erase or its interrupt");
            if ((value & STRT) != 0 && Has(CR, SER)) Erase((int)Field(CR, 3, 4));
        }
    }

    // The bus carries a double word as two words, and an unaligned write as narrower ones.
    bool Accepts(uint address, int size) {
        var (expected, onTheBus) = (1 << (int)Field(CR, 8, 2), Math.Min(size, 4));
        var isAligned = address % onTheBus == 0;
        if (isAligned && onTheBus == Math.Min(expected, 4)) return true;
        this[SR] |= PGPERR;
        var cause = isAligned ? $"PSIZE is set to {8 * expected}" : $"0x{address:X8} is unaligned";
        mcu.WrongPins(
            $"The flash refused a write of {8 * size} bits, since {cause}.",
            "Set PSIZE in FLASH_CR to the width of the write, and align the address to it.",
            mcu.Core.CallStack.Token());
        return false;
    }

    // The times are typical of the F407, for 32 bits at once.
    void Erase(int sector) {
        var (start, size, takesMs) = (128 * (sector - 4), 128, 1000);
        if (sector == 4) (start, size, takesMs) = (64, 64, 550);
        if (sector < 4) (start, size, takesMs) = (16 * sector, 16, 250);
        // The F7's sectors are twice as large.
        var unit = stm.IsF7 ? 2 * KiB : KiB;
        if (start * unit < mcu.Core.Flash.Size)
            mcu.Flash.Erase(mcu.Core.Flash, start * unit, size * unit, takesMs * Time.Ms);
    }
}
}
