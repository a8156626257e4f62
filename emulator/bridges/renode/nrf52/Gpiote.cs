// Tasks that drive a pin, and events from a pin. nRF52840 Product Specification, "GPIOTE".
namespace Ncpemu.Nrf52 {
public class Gpiote : Block {
    const int Channels = 8;
    const uint OUT = 0, SET = 0x30, CLR = 0x60, IN = 0x100, PORT = 0x17C, CONFIG = 0x510;
    const uint EventMode = 1, TaskMode = 3, LoToHi = 1, HiToLo = 2, Toggle = 3;

    // What a task drives, or what an event last saw.
    readonly bool[] levels = new bool[Channels];

    public Gpiote(Nrf52840 nrf) : base(nrf, "GPIOTE", 6) {
        mcu.Pins.Changed += LookForEdges;
        nrf.Gpio.Detected += () => Raise(PORT);
    }

    public override uint Load(uint offset) {
        mcu.Executor.NoteInputRead();
        return base.Load(offset);
    }

    protected override void Trigger(uint task) {
        var channel = task % SET / 4;
        if (channel >= Channels || ModeOf(channel) != TaskMode) return;
        levels[channel] = (task - 4 * channel, PolarityOf(channel)) switch {
            (SET, _)or(OUT, LoToHi) => true,
            (CLR, _)or(OUT, HiToLo) => false,
            (OUT, Toggle) => !levels[channel],
            _ => levels[channel],
        };
        Drive(channel);
    }

    protected override void Write(uint offset, uint value) {
        var channel = (offset - CONFIG) / 4;
        if (channel >= Channels) return;
        this[offset] = 0;  // no edge comes of setting it up
        var pin = (int)Bits.Field(value, 8, 6);
        if ((value & 3) == EventMode)
            nrf.Gpio.Claim((this, channel), pin < Gpio.PinCount ? pin : null, Signal.Released);
        levels[channel] = (value & 3) == EventMode ? mcu.Pins.Level(pin) : Bits.IsSet(value, 20);
        this[offset] = value;
        if (ModeOf(channel) != EventMode) Drive(channel);
    }

    uint ModeOf(uint channel) => Field(CONFIG + 4 * channel, 0, 2);
    uint PolarityOf(uint channel) => Field(CONFIG + 4 * channel, 16, 2);
    int PinOf(uint channel) => (int)Field(CONFIG + 4 * channel, 8, 6);

    void Drive(uint channel) {
        var drives = ModeOf(channel) == TaskMode && PinOf(channel) < Gpio.PinCount;
        nrf.Gpio.Claim((this, channel), PinOf(channel), drives ? Signal.Of(levels[channel]) : null);
    }

    void LookForEdges() {
        for (uint channel = 0; channel < Channels; channel++) {
            if (ModeOf(channel) != EventMode || nrf.Gpio.WhyReserved(PinOf(channel)) != null ||
                mcu.Pins.Level(PinOf(channel)) == levels[channel])
                continue;
            levels[channel] = !levels[channel];
            if ((PolarityOf(channel) & (levels[channel] ? LoToHi : HiToLo)) != 0)
                Raise(IN + 4 * channel);
        }
    }
}
}
