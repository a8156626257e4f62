// What has no pin, and is used by start-up code or libraries all the same. Each is named after
// its chapter of RM0090.
using System.Collections.Generic;

namespace Ncpemu.Stm32 {
// "Power controller". The regulators are always ready.
public class Power : Clocked {
    const uint CR = 0, CSR = 4, PVDE = 0x10, ClearFlags = 0xC, VOS = 1 << 14, BRR = 8,
               EWUP = 1 << 8, BRE = 1 << 9, VOSRDY = 1 << 14;

    // ODEN and ODSWEN of the F7. Their ready flags are at the same places in CSR.
    const uint OverDrive = 3 << 16;

    public Power(Stm32F stm) : base(stm, "PWR", 0x40007000) => Reset();

    public bool IsInOverDrive => (this[CR] & OverDrive) == OverDrive;
    protected override bool Matters => false;

    public override void Reset() => (this[CR], this[CSR]) = (stm.IsF7 ? 3 * VOS : VOS, VOSRDY);

    protected override void Write(uint offset, uint value) {
        this[offset] = offset == CSR
            ? value & (EWUP | BRE) | VOSRDY | Bits.If((value & BRE) != 0, BRR)
            : value & ~ClearFlags;
        this[CSR] = this[CSR] & ~OverDrive | this[CR] & OverDrive;
        if (offset == CR) stm.Rcc.CheckLimits();
        if (Has(CR, PVDE)) mcu.NotModelled("The programmable voltage detector");
    }
}

// "RTC backup registers", which outlast a reset.
public class BackupRegisters : Peripheral {
    public BackupRegisters(Mcu mcu) : base(mcu, "the backup registers", 0x40002850, 0x80) {}

    protected override uint Read(uint offset) => mcu.Core.Retained.GetValueOrDefault(Base + offset);
    protected override void Write(uint offset, uint value) => mcu.Core.Retained[Base + offset] =
        value;
}

// "CRC calculation unit".
public class Crc : Clocked {
    const uint DR = 0, IDR = 4, CR = 8, Polynomial = 0x04C11DB7;

    public Crc(Stm32F stm) : base(stm, "CRC", 0x40023000, Gate.Ahb1(12)) => Reset();

    public override void Reset() => this[DR] = uint.MaxValue;

    protected override void Write(uint offset, uint value) {
        if (offset == CR && Bits.IsSet(value, 0)) Reset();
        if (offset == IDR) this[IDR] = value & 0xFF;
        if (offset != DR) return;
        var sum = this[DR] ^ value;
        for (var bit = 0; bit < 32; bit++)
            sum = sum << 1 ^ Bits.If(Bits.IsSet(sum, 31), Polynomial);
        this[DR] = sum;
    }
}

// "Random number generator". Its numbers are the same in every run.
public class Rng : Clocked {
    const uint CR = 0, SR = 4, DR = 8, RNGEN = 4, IE = 8;
    const int Irq = 80;

    readonly Noise noise = new();

    public Rng(Stm32F stm) : base(stm, "RNG", 0x50060800, Gate.Ahb2(6)) {}

    public override void Update() =>
        mcu.System.SetInterrupt(Irq, this, Has(CR, RNGEN) && Has(CR, IE));

    protected override uint Read(uint offset) {
        if (offset != DR) return offset == SR ? Bits.If(Has(CR, RNGEN), 1) : this[offset];
        mcu.Executor.NoteChangingRead();
        return Has(CR, RNGEN) ? noise.Next() : 0;
    }
}

// "Device electronic signature": an ID that is made up, and 1,024 KiB of flash.
public class Signature : Peripheral {
    readonly uint sizeOffset;

    public Signature(Stm32F stm)
        : base(stm, "the device's signature", stm.IsF7 ? 0x1FF0F420u : 0x1FFF7A10u, 0x400) =>
              sizeOffset = stm.IsF7 ? 0x20u : 0x10u;

    protected override uint Read(uint offset) {
        if (offset == sizeOffset) return 1024u << 16;
        return offset < 12 ? 0x56230000 + offset : uint.MaxValue;
    }
}

// "MCU debug component".
public class DebugUnit : Peripheral {
    public DebugUnit(Stm32F stm)
        : base(stm, "DBGMCU", 0xE0042000, 0x10) => this[0] = stm.IsF7 ? 0x10016449u : 0x10076413u;
}

// "Bit banding": a word for each bit of a megabyte.
public class BitBand : Peripheral {
    readonly uint target;

    public BitBand(Mcu mcu, uint target)
        : base(mcu, "a bit-banded address", target + 0x2000000, 0x2000000) => this.target = target;

    protected override uint Read(uint offset) =>
        Bits.Field(mcu.Transfer(WordOf(offset), 4, null), BitOf(offset), 1);

    protected override void Write(uint offset, uint value) {
        var others = mcu.Transfer(WordOf(offset), 4, null) & ~(1u << BitOf(offset));
        mcu.Transfer(WordOf(offset), 4, others | (value & 1) << BitOf(offset));
    }

    uint WordOf(uint offset) => target + (offset / 32 & ~3u);
    static int BitOf(uint offset) => (int)(offset / 4 % 32);
}
}
