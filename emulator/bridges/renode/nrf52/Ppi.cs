// Events that trigger tasks with no help from the CPU.
// nRF52840 Product Specification, "PPI" and "EGU".
namespace Ncpemu.Nrf52 {
public class Ppi : Block {
    const uint CHEN = 0x500, CHENSET = 0x504, CHENCLR = 0x508, EEP = 0x510, TEP = 0x514,
               CHG = 0x800, FORK = 0x910;
    const int Programmable = 20, Groups = 6;

    public Ppi(Nrf52840 nrf) : base(nrf, "PPI", 31) {}

    public override bool WorksByItself => this[CHEN] != 0;

    public bool Listens(uint anEvent) {
        for (var channel = 0; this[CHEN] >> channel != 0 && channel < Programmable; channel++) {
            if (Carries(channel, anEvent)) return true;
        }
        return false;
    }

    // A task comes one cycle of the 16 MHz clock after its event.
    public void Pass(uint anEvent) {
        for (var channel = 0; this[CHEN] >> channel != 0 && channel < Programmable; channel++) {
            if (!Carries(channel, anEvent)) continue;
            foreach (var task in new[] {
                         this[TEP + 8 * (uint)channel], this[FORK + 4 * (uint)channel]
                     }) {
                if (mcu.At(task) is Block block)
                    mcu.Scheduler.After(
                        Time.Of(1, Nrf52840.PeripheralHz), () => block.Store(task - block.Base, 1));
            }
        }
    }

    protected override void Trigger(uint task) {
        if (task / 8 < Groups) Write(task % 8 == 0 ? CHENSET : CHENCLR, this[CHG + task / 8 * 4]);
    }

    protected override uint Read(uint offset) => this[offset is CHENSET or CHENCLR ? CHEN : offset];

    protected override void Write(uint offset, uint value) {
        if (offset is CHENSET or CHENCLR) {
            this[CHEN] = offset == CHENSET ? this[CHEN] | value : this[CHEN] & ~value;
        } else {
            this[offset] = value;
        }
        if (this[CHEN] >> Programmable != 0) mcu.NotModelled("A fixed channel of the PPI");
        nrf.UpdateBlocks();
    }

    bool Carries(int channel, uint anEvent) => Bits.IsSet(this[CHEN], channel) &&
        this[EEP + 8 * (uint)channel] == anEvent;
}

// Events that firmware raises itself.
public class Egu : Block {
    public Egu(Nrf52840 nrf, int index, int id) : base(nrf, $"EGU{index}", id) {}

    protected override void Trigger(uint task) {
        if (task < 0x40) Raise(0x100 + task);
    }
}
}
