// Interrupts and events from pins. RM0090, "External interrupt/event controller" and "SYSCFG".
using System;

namespace Ncpemu.Stm32 {
public class Syscfg : Clocked {
    const uint MEMRMP = 0, EXTICR = 8, CMPCR = 0x20;

    public Syscfg(Stm32F stm) : base(stm, "SYSCFG", 0x40013800) {}

    public event Action Changed;

    public int PinOf(int line) =>
        16 * (int)Field(EXTICR + (uint)line / 4 * 4, line % 4 * 4, 4) + line;

    protected override void Write(uint offset, uint value) {
        this[offset] = offset == CMPCR ? (value & 1) * 0x101 : value;
        if (offset == MEMRMP && (value & 3) != 0)
            mcu.NotModelled("Another memory than the flash at address 0");
        Changed?.Invoke();
    }
}

public class Exti : Peripheral {
    const uint IMR = 0, EMR = 4, RTSR = 8, FTSR = 0xC, SWIER = 0x10, PR = 0x14;
    const int Lines = 16;

    readonly Stm32F stm;
    readonly Syscfg syscfg;
    // Null for a line that is not watched.
    readonly bool?[] levels = new bool?[Lines];

    public Exti(Stm32F stm, Syscfg syscfg) : base(stm, "EXTI", 0x40013C00, 0x400) {
        (this.stm, this.syscfg) = (stm, syscfg);
        mcu.Pins.Changed += LookForEdges;
        syscfg.Changed += LookForEdges;
    }

    public override uint Kept(uint offset) => offset == PR ? 0 : this[offset];

    protected override uint Read(uint offset) {
        mcu.Executor.NoteInputRead();
        return this[offset];
    }

    protected override void Write(uint offset, uint value) {
        if (offset == PR) {
            this[PR] &= ~value;
            this[SWIER] &= ~value;
        } else {
            if (offset == SWIER) Trigger(value & ~this[SWIER]);
            this[offset] = value;
        }
        LookForEdges();
        UpdateInterrupts();
    }

    void LookForEdges() {
        var watched = this[RTSR] | this[FTSR];
        for (var line = 0; line < Lines; line++) {
            var before = levels[line];
            levels[line] = Bits.IsSet(watched, line) ? LevelOf(syscfg.PinOf(line)) : null;
            if (levels[line] is bool level && before == !level)
                Trigger(this[level ? RTSR : FTSR] & 1u << line);
        }
    }

    bool LevelOf(int pin) =>
        mcu.Board.Wiring.Exists(pin) && stm.PinMux.PortOf(pin).ModeOf(pin) != Mode.Analog
        && mcu.Pins.Level(pin);

    void Trigger(uint lines) {
        this[PR] |= lines & this[IMR];
        if (Has(EMR, lines)) mcu.Core.Cpu.SetEventFlag(true);
        UpdateInterrupts();
    }

    void UpdateInterrupts() {
        var pending = this[PR] & this[IMR];
        for (var line = 0; line < 5; line++)
            mcu.System.SetInterrupt(6 + line, this, Bits.IsSet(pending, line));
        mcu.System.SetInterrupt(23, this, (pending & 0x3E0) != 0);
        mcu.System.SetInterrupt(40, this, (pending & 0xFC00) != 0);
    }
}
}
