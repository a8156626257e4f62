// What both generations of the I²C controller share: the way to the pins.
// RM0090, "I/O pin multiplexer and mapping".
using System.Linq;

namespace Ncpemu.Stm32 {
public abstract class I2c : Clocked {
    protected readonly I2cMaster master;

    protected I2c(Stm32F stm, int number)
        : base(stm, $"I2C{number}", 0x40005000 + 0x400 * (uint)number) => master =
              new I2cMaster(stm);

    // Of SCL.
    protected abstract long PeriodPs { get; }
    protected abstract long HighPs { get; }

    protected void PrepareAStart() => master.Prepare(Name, Pins(tell: true), PeriodPs, HighPs);

    protected void RefuseAStart() => mcu.CannotWork(
        $"{Name} was asked for a START while it is not enabled, so it does nothing.",
        "Set PE in its CR1 first.");

    protected void CheckClock() {
        if (stm.Rcc.IsOn(Gate) || !master.IsInAByte) return;
        master.LetGo();
        mcu.CannotWork(
            $"{Name} lost its clock in the middle of a byte, which never arrives.",
            $"Wait for the STOP before you clear {Name}EN.");
    }

    protected bool IsBusy() {
        if (master.HoldsTheBus || master.IsAtWork) return true;
        master.Prepare(Name, Pins(tell: false), PeriodPs, HighPs);
        return master.IsBlocked();
    }

    (int Sda, int Scl)? Pins(bool tell) {
        var (sda, scl) = (PinFor("SDA", tell), PinFor("SCL", tell));
        if (sda == null || scl == null) return null;
        if (stm.PinMux.PortOf(sda.Value).IsOpenDrain(sda.Value)) return (sda.Value, scl.Value);
        if (tell)
            mcu.CannotWork(
                $"{Name} has SDA on {mcu.Board.Wiring.NameOf(sda.Value)}, which is " +
                    "push-pull, so no chip can pull it low for an ACK.",
                "Make it open drain, in OTYPER or with GPIO_MODE_AF_OD.");
        return null;
    }

    int? PinFor(string wire, bool tell) {
        var (wiring, signal) = (mcu.Board.Wiring, $"{Name}_{wire}");
        foreach (var pin in stm.PinMux.PinsOf(signal).OrderBy(each => wiring.BusOn(each) == null))
            return pin;
        if (tell) mcu.CannotWork($"{Name} has no pin for {wire}. {stm.PinMux.WhyNoPin(signal)}");
        return null;
    }
}
}
