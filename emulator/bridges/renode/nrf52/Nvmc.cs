// Writing and erasing flash. nRF52840 Product Specification, "NVMC".
namespace Ncpemu.Nrf52 {
public class Nvmc : Block {
    const uint READY = 0x400, READYNEXT = 0x408, CONFIG = 0x504, ERASEPAGE = 0x508,
               ERASEALL = 0x50C, ERASEPCR0 = 0x510, ERASEUICR = 0x514, ERASEPAGEPARTIAL = 0x518;
    const uint WEN = 1, EEN = 2;
    const int PageSize = 4096;
    const long ErasePs = 85 * Time.Ms;

    public Nvmc(Nrf52840 nrf) : base(nrf, "NVMC", 30) => (this[READY], this[READYNEXT]) = (1, 1);

    protected override void Write(uint offset, uint value) {
        if (offset is READY or READYNEXT) return;
        this[offset] = value;
        mcu.Flash.AllowWrites(this[CONFIG] == WEN ? Accepts : null);
        if (this[CONFIG] != EEN) return;
        if (offset is ERASEPAGE or ERASEPCR0 && value < mcu.Core.Flash.Size) {
            mcu.Flash.Erase(mcu.Core.Flash, (int)value / PageSize * PageSize, PageSize, ErasePs);
        } else if (offset == ERASEUICR && value == 1) {
            mcu.Flash.Erase(nrf.Uicr, 0, PageSize, ErasePs);
        } else if (offset is ERASEALL or ERASEPAGEPARTIAL) {
            mcu.NotModelled("Erasing all of the flash, or a page in parts,");
        }
    }

    bool Accepts(uint address, int size) {
        if (size >= 4 && address % 4 == 0) return true;
        mcu.Halt(
            $"The CPU faulted: it wrote to flash at 0x{address:X8}, and not a whole, aligned word.");
        return false;
    }
}
}
