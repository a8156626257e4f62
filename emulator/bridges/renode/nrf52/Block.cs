// What all of Nordic's peripherals share: tasks, events, shortcuts and an interrupt.
// nRF52840 Product Specification, "Peripheral interface".

namespace Ncpemu.Nrf52 {
public class Block : Peripheral {
    protected const uint SHORTS = 0x200, INTEN = 0x300, INTENSET = 0x304, INTENCLR = 0x308,
                         ENABLE = 0x500;
    protected const uint Disconnected = 0xFFFFFFFF;
    const uint FirstEvent = 0x100;

    protected readonly Nrf52840 nrf;
    // A bit for each event, as in INTEN.
    uint events;

    public Block(Nrf52840 nrf, string name, int id)
        : base(nrf, name, 0x40000000 + 0x1000 * (uint)id, 0x1000) => this.nrf = nrf;

    public override uint Load(uint offset) {
        if (offset is >= FirstEvent and < FirstEvent + 0x80) return Bits.If(HasHappened(offset), 1);
        return offset is INTENSET or INTENCLR ? this[INTEN] : Read(offset);
    }

    public override void Store(uint offset, uint value) {
        if (offset < FirstEvent) {
            if ((value & 1) != 0) Trigger(offset);
        } else if (offset < FirstEvent + 0x80) {
            events = events & ~BitOf(offset) | Bits.If(value != 0, BitOf(offset));
        } else if (offset is INTENSET or INTENCLR) {
            this[INTEN] = offset == INTENSET ? this[INTEN] | value : this[INTEN] & ~value;
        } else {
            Write(offset, value);
        }
        Update();
        UpdateInterrupt();
    }

    // Called after every write, and when the PPI's channels change.
    public virtual void Update() {}

    protected virtual void Trigger(uint task) {}

    protected static uint BitOf(uint anEvent) => 1u << (int)(anEvent - FirstEvent) / 4;
    protected bool HasHappened(uint anEvent) => (events & BitOf(anEvent)) != 0;

    // An event that would change nothing need not be timed.
    protected bool Matters(uint anEvent) =>
        !HasHappened(anEvent) || nrf.Ppi.Listens(Base + anEvent);

    protected void Raise(uint anEvent, bool toPpi = true) {
        events |= BitOf(anEvent);
        UpdateInterrupt();
        if (toPpi) nrf.Ppi.Pass(Base + anEvent);
    }

    protected void Shortcut(int bit, uint task) {
        if (Bits.IsSet(this[SHORTS], bit)) Trigger(task);
    }

    // The pin that a PSEL register connects.
    protected int? PinIn(uint offset) => Bits.IsSet(this[offset], 31) ||
            Field(offset, 0, 6) >= Gpio.PinCount
        ? null
        : (int)Field(offset, 0, 6);

    // EasyDMA reaches RAM alone. This gives null for any other buffer, and says so.
    protected Memory RamFor(uint pointer, uint length, string register) {
        var ram = nrf.Ram;
        if (length == 0 ||
            pointer >= ram.Addresses[0] && pointer - ram.Addresses[0] + (long)length <= ram.Size)
            return ram;
        mcu.CannotWork(
            $"{register} of {Name} is 0x{pointer:X8}, which is not in RAM, so EasyDMA " +
                "cannot reach the data.",
            "Copy the data to RAM. A constant or a string literal is in flash.");
        return null;
    }

    void UpdateInterrupt() =>
        mcu.System.SetInterrupt((int)(Base >> 12 & 0x3F), this, (events & this[INTEN]) != 0);
}

// A peripheral with no model. Its settings are harmless until firmware sets it to work.
public class Unmodelled : Block {
    readonly uint? stopTask;

    // A SoftDevice stops some of them as it starts, which is harmless too.
    public Unmodelled(Nrf52840 nrf, string name, int id, uint? stopTask = null)
        : base(nrf, name, id) => this.stopTask = stopTask;

    public override string WhyIdle => $"{Name} is not modelled.";

    protected override void Trigger(uint task) {
        if (task != stopTask) mcu.NotModelled(Name);
    }

    protected override void Write(uint offset, uint value) {
        if (offset == ENABLE && value != 0) mcu.NotModelled(Name);
        this[offset] = value;
    }
}
}
