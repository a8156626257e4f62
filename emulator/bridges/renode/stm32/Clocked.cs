// A peripheral that works only while the RCC gives it a clock. RM0090, "Reset and clock control".
using System.Linq;

namespace Ncpemu.Stm32 {
// A bit in one of the RCC's enable registers. The reset register has the same bit.
public record Gate(string Bus, uint Register, int Bit) {
    public static Gate Ahb1(int bit) => new("AHB1", 0x30, bit);
    public static Gate Ahb2(int bit) => new("AHB2", 0x34, bit);

    // On an APB, the bits are in the order of the addresses.
    public static Gate Apb(uint address) => address < 0x40010000
        ? new("APB1", 0x40, (int)(address >> 10 & 31))
        : new("APB2", 0x44, (int)(address >> 10 & 31));
}

public abstract class Clocked : Peripheral {
    public readonly Gate Gate;
    protected readonly Stm32F stm;

    protected Clocked(Stm32F stm, string name, uint address, Gate gate = null)
        : base(stm, name, address, 0x400) {
        (this.stm, Gate) = (stm, gate ?? Gate.Apb(address));
        stm.Rcc.Feed(this);
    }

    public bool HasClock => stm.Rcc.IsOn(Gate) && !stm.Rcc.IsInReset(Gate);
    public override string WhyIdle => HasClock ? null : $"{Name} {WhyNoClock}.";

    // Whether what firmware writes to it can matter to the board.
    protected virtual bool Matters => true;
    protected long BusHz => HasClock ? stm.Rcc.HzOf(Gate) : 0;
    string WhyNoClock => stm.Rcc.IsInReset(Gate)
        ? $"is held in reset by RCC_{Gate.Bus}RSTR"
        : $"has no clock, since {Name}EN is clear in RCC_{Gate.Bus}ENR";

    public override uint Load(uint offset) {
        if (HasClock) return Read(offset);
        mcu.Explain(WhyIdle);
        return 0;
    }

    public override void Store(uint offset, uint value) {
        if (HasClock) {
            Write(offset, value);
            Update();
        } else if (value != 0 && Matters) {
            mcu.CannotWork(
                $"{Name} {WhyNoClock}, so a write to it was lost.",
                $"Enable its clock first, as with __HAL_RCC_{Name}_CLK_ENABLE().");
        } else if (value != 0) {
            mcu.Explain(WhyIdle);
        }
    }

    public virtual void Reset() => ClearRegisters();

    // Called after every write, and when the clocks change.
    public virtual void Update() {}
}

// A peripheral with no model. Its settings are harmless until firmware sets it to work.
public class Unmodelled : Peripheral {
    readonly(uint Offset, uint Mask)[] enables;

    public Unmodelled(Mcu mcu, string name, uint address, uint size, params(uint, uint)[] enables)
        : base(mcu, name, address, size) => this.enables = enables;

    public override string WhyIdle => $"{Name} is not modelled.";

    protected override void Write(uint offset, uint value) {
        this[offset] = value;
        if (enables.Any(each => Has(each.Offset, each.Mask))) mcu.NotModelled(Name);
    }
}
}
