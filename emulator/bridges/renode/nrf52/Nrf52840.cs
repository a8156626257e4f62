// The nRF52840's peripherals, by their IDs. nRF52840 Product Specification, "Instantiation".
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu.Nrf52 {
public class Nrf52840 : Mcu {
    public const long PeripheralHz = 16_000_000, LowHz = 32768;
    const uint UICR = 0x10001000, PSELRESET = UICR + 0x200, NFCPINS = UICR + 0x20C;
    const uint FirstSoftDeviceCall = 0x10;

    public readonly Memory Ram, Uicr;
    public readonly Ppi Ppi;
    public readonly Gpio Gpio;
    public readonly ClockAndPower Clock;
    // As UICR had them at the reset.
    public readonly bool HasNfcPins, HasResetPin;
    readonly List<Block> blocks = new();
    readonly uint[] pinSettings;
    readonly Watchdog watchdog;

    public Nrf52840(
        Core core, Board board, Serial serial, long nowPs, ResetCause cause, Nrf52840 earlier)
        : base(core, board, serial, nowPs) {
        (Uicr, Ram) = (core.Memories[1], core.Memories[2]);
        pinSettings = PinSettings();
        HasNfcPins = Bits.IsSet(core.Peek(NFCPINS), 0);
        HasResetPin = !Bits.IsSet(core.Peek(PSELRESET), 31) &&
            core.Peek(PSELRESET) == core.Peek(PSELRESET + 4);
        SetClocks(64_000_000);
        Add(new Ficr(this));
        // Workarounds for errata write to registers that have no name.
        Add(new Peripheral(this, "an undocumented register", 0x40000000, 0x80000));
        Add(new Peripheral(this, "the ROM table", 0xF0000000, 0x1000));
        Ppi = AddBlock(new Ppi(this));
        Gpio = Add(new Gpio(this));
        Clock = AddBlock(new ClockAndPower(this, cause));
        AddBlock(new Gpiote(this));
        watchdog =
            AddBlock(new Watchdog(this, cause == ResetCause.Software ? earlier.watchdog : null));
        AddBlock(new Nvmc(this));
        AddBlock(new Rng(this));
        AddEach(new[] { 2, 40 }, (index, id) => new Uart(this, index, id));
        AddEach(new[] { 3, 4 }, (index, id) => new Twi(this, index, id));
        AddEach(new[] { 8, 9, 10, 26, 27 }, (index, id) => new Timer(this, index, id));
        AddEach(new[] { 11, 17, 36 }, (index, id) => new Rtc(this, index, id));
        AddEach(new[] { 20, 21, 22, 23, 24, 25 }, (index, id) => new Egu(this, index, id));
        AddEach(new[] { 28, 33, 34, 45 }, (index, id) => new Pwm(this, index, id));
        var unmodelled = new[] { ("RADIO", 1),           ("NFCT", 5),  ("SAADC", 7),  ("QDEC", 18),
                                 ("COMP or LPCOMP", 19), ("PDM", 29),  ("SPIM2", 35), ("I2S", 37),
                                 ("USBD", 39),           ("QSPI", 41), ("SPIM3", 47) };
        foreach (var (name, id) in unmodelled) AddBlock(new Unmodelled(this, name, id));
        AddBlock(new Unmodelled(this, "TEMP", 12, stopTask: 4));
        AddBlock(new Unmodelled(this, "ECB", 14, stopTask: 4));
        AddBlock(new Unmodelled(this, "CCM or AAR", 15, stopTask: 8));
        Add(new Absent(this, "CRYPTOCELL", 0x5002A000, 0x2000));
        Add(new Absent(this, "QSPI", 0x12000000, 0x8000000));
    }

    public void UpdateBlocks() => blocks.ForEach(each => each.Update());

    // SystemInit resets once on a new chip, for what it has written to UICR to take effect.
    public override void RequestSoftwareReset() {
        if (pinSettings.SequenceEqual(PinSettings())) {
            base.RequestSoftwareReset();
        } else {
            RequestReset(ResetCause.Software, null);
        }
    }

    public override void FallAsleep() {
        if (System.SysTickInterrupts) {
            Report(
                "not-modelled",
                "The CPU sleeps while it relies on SysTick. An nRF52840 stops SysTick with " +
                    "the CPU's clock, but here it counts on.",
                "Keep the time with an RTC or a TIMER.");
        }
    }

    public override void NoteSupervisorCall(uint number) {
        if (number >= FirstSoftDeviceCall && Core.VectorTable != 0) {
            Halt(
                $"The program calls the SoftDevice with SVC 0x{number:X2}, and none is loaded.",
                "Give the SoftDevice's hex file with --load.");
        }
    }

    uint[] PinSettings() => new[] {
        Core.Peek(PSELRESET), Core.Peek(PSELRESET + 4), Core.Peek(NFCPINS), Core.Peek(UICR + 0x304)
    };

    T AddBlock<T>(T block)
        where T : Block {
        blocks.Add(block);
        return Add(block);
    }

    void AddEach(int[] ids, Func<int, int, Block> make) {
        for (var index = 0; index < ids.Length; index++) AddBlock(make(index, ids[index]));
    }
}

// The factory's data, of a QIAA-D0 with an ID that is made up. "FICR".
public class Ficr : Peripheral {
    public Ficr(Mcu mcu) : base(mcu, "FICR", 0x10000000, 0x1000) {}

    protected override uint Read(uint offset) => offset switch {
        0x10 => 4096,
        0x14 => 256,
        0x60 or 0x64 or 0xA4 or
        0xA8 => 0x56230000 + offset,
        0x100 => 0x52840,
        0x104 => 0x41414430,
        0x108 => 0x2004,
        0x10C => 256,
        0x110 => 1024,
        // The part and its revision, as the checks for errata read them.
        0x130 => 8,
        0x134 => 3,
        _ => 0xFFFFFFFF,
    };
}
}
