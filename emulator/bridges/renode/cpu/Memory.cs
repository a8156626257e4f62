// Flash or RAM, at one address or several.
using System;
using System.IO;
using System.Linq;
using System.Text.Json;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.Memory;

namespace Ncpemu {
public class Memory {
    public readonly string Name;
    public readonly uint[] Addresses;
    public readonly int Size;
    readonly IntPtr start;
    // Of flash: where its contents outlast this process, for a scenario's reset.
    readonly string savedFile;
    readonly byte[] saved;

    public Memory(Machine machine, JsonElement facts) {
        Name = facts.GetProperty("name").GetString();
        Addresses = facts.GetProperty("addresses")
                        .EnumerateArray()
                        .Select(each => each.GetUInt32())
                        .ToArray();
        Size = facts.GetProperty("size").GetInt32();
        var mapped = new MappedMemory(machine, Size, Size);
        foreach (var address in Addresses) {
            machine.SystemBus.Register(mapped, new BusRangeRegistration(address, (ulong)Size));
        }
        mapped.TouchAllSegments();
        start = mapped.GetSegment(0);
        if (facts.TryGetProperty("contents", out var contents)) {
            savedFile = Path.Combine(Bridge.Variable("NCPEMU_BRIDGES"), $"{Name}.bin");
            saved = File.ReadAllBytes(File.Exists(savedFile) ? savedFile : contents.GetString());
            saved.CopyTo(Bytes);
        }
    }

    public bool IsRam => saved == null;
    public unsafe Span<byte> Bytes => new((void *)start, Size);

    // Or -1.
    public int OffsetOf(uint address) {
        foreach (var each in Addresses) {
            if (address - each < Size) return (int)(address - each);
        }
        return -1;
    }

    public uint Read(uint address, int size) {
        var offset = OffsetOf(address);
        uint value = 0;
        for (var index = Math.Min(size, Size - offset) - 1; index >= 0; index--) {
            value = value << 8 | Bytes[offset + index];
        }
        return value;
    }

    public void Write(uint address, int size, uint value) {
        var offset = OffsetOf(address);
        for (var index = 0; index < Math.Min(size, Size - offset); index++) {
            Bytes[offset + index] = (byte)(value >> 8 * index);
        }
    }

    // The offset of the first byte of flash that the CPU has changed, or -1.
    public int FirstChange() {
        var same = Bytes.CommonPrefixLength(saved);
        return same < Size ? same : -1;
    }

    public void UndoChanges() => saved.CopyTo(Bytes);

    // Programming can only clear bits.
    public void ProgramChanges(int offset, int length) {
        for (var index = offset; index < offset + length; index++) saved[index] &= Bytes[index];
        Save(offset, length);
    }

    public void Erase(int offset, int length) {
        saved.AsSpan(offset, length).Fill(0xFF);
        Save(offset, length);
    }

    void Save(int offset, int length) {
        saved.AsSpan(offset, length).CopyTo(Bytes[offset..]);
        if (!File.Exists(savedFile)) File.WriteAllBytes(savedFile, saved);
        using var file = File.OpenHandle(savedFile, access: FileAccess.Write);
        RandomAccess.Write(file, saved.AsSpan(offset, length), offset);
    }
}
}
