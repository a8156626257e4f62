// A block of 32-bit registers. Those that a model gives no meaning keep what is written.
using System.Collections.Generic;

namespace Ncpemu {
public class Peripheral {
    public readonly string Name;
    public readonly uint Base, Size;
    protected readonly Mcu mcu;
    readonly Dictionary<uint, uint> registers = new();

    public Peripheral(Mcu mcu, string name, uint address, uint size) =>
        (this.mcu, Name, Base, Size) = (mcu, name, address, size);

    public uint this[uint offset] {
        get => registers.GetValueOrDefault(offset);
        protected set => registers[offset] = value;
    }

    // Why its registers stand still, if that is known.
    public virtual string WhyIdle => null;
    // Whether it may write to RAM or start another peripheral.
    public virtual bool WorksByItself => false;

    // Reads, or writes if there is a value.
    public uint Transfer(uint address, int size, uint? written) {
        var offset = address - Base & ~3u;
        var shift = 8 * (int)(address & 3);
        var mask = uint.MaxValue >> 32 - 8 * size << shift;
        if (written is not uint value) return (Load(offset) & mask) >> shift;
        Store(offset, size == 4 ? value : Kept(offset) & ~mask | value << shift & mask);
        return 0;
    }

    public virtual uint Load(uint offset) => Read(offset);
    public virtual void Store(uint offset, uint value) => Write(offset, value);

    // What a write of one or two bytes leaves in the rest of the register.
    public virtual uint Kept(uint offset) => this[offset];

    protected virtual uint Read(uint offset) => this[offset];
    protected virtual void Write(uint offset, uint value) => this[offset] = value;
    protected void ClearRegisters() => registers.Clear();
    protected bool Has(uint offset, uint bits) => (this[offset] & bits) != 0;
    protected uint Field(uint offset, int first, int width) =>
        Bits.Field(this[offset], first, width);
}

// Addresses at which the MCU has something, and the bridge has not.
public class Absent : Peripheral {
    public Absent(Mcu mcu, string name, uint address, uint size) : base(mcu, name, address, size) {}

    public override string WhyIdle => $"{Name} is not modelled.";

    protected override uint Read(uint offset) {
        mcu.NotModelled(Name);
        return 0;
    }

    protected override void Write(uint offset, uint value) => mcu.NotModelled(Name);
}

// Stands in for a source of noise, so that every run is the same. Marsaglia's xorshift.
public class Noise {
    uint state = 5623;

    public uint Next() {
        state ^= state << 13;
        state ^= state >> 17;
        return state ^= state << 5;
    }
}

public static class Bits {
    public static uint Field(uint value, int first, int width) => value >> first &(1u << width) - 1;
    public static bool IsSet(uint value, int bit) => (value >> bit & 1) != 0;
    public static uint If(bool condition, uint bits) => condition ? bits : 0;
}
}
