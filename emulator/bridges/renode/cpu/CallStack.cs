// The calls that led to the present instruction, as the token of a finding's site.
//
// Binaries have no frame pointers. A word on the stack counts as a return address only if the
// instruction before it calls the function of the frame below.
using System;
using System.Collections.Generic;
using System.Linq;
using System.Text.Json;

namespace Ncpemu {
public class CallStack {
    const int MostFrames = 8, MostWords = 256, LongestWrapper = 512;
    readonly Core core;
    // Where each function begins, in order. A hex file has none.
    readonly uint[] functions;
    readonly string[] names;
    readonly Dictionary<(uint, uint), bool> calls = new();

    public CallStack(Core core, JsonElement symbols) {
        this.core = core;
        functions = symbols.EnumerateArray().Select(each => each[0].GetUInt32()).ToArray();
        names = symbols.EnumerateArray().Select(each => each[1].GetString()).ToArray();
    }

    // The innermost function of a token. It needs neither debug information nor the sources.
    public string NameIn(string token) {
        var name = names[FunctionOf(Convert.ToUInt32(token.Split(' ')[0], 16))];
        return name.StartsWith("_Z") ? CxxDemangler.CxxDemangler.Demangle(name).Split('(')[0]
                                     : name;
    }

    public string TokenOf(uint address) => functions.Length == 0 ? null : address.ToString("x");

    public string Token() {
        if (functions.Length == 0) return null;
        var (link, stack) = ((uint)core.Cpu.LR.RawValue, (uint)core.Cpu.SP.RawValue);
        var frames = new List<uint> { core.Cpu.Pc };
        var isLost = core.Cpu.Pc < functions[0] || core.MemoryAt(core.Cpu.Pc) == null;
        if (isLost) frames[0] = (link & ~1u) - 2;
        for (var index = isLost ? 0 : -1; index < MostWords && frames.Count < MostFrames; index++) {
            var word = index < 0 ? link : core.Peek(stack + 4 * (uint)index);
            if (IsExceptionReturn(word)) break;
            if (word % 2 == 0 || core.Flash.OffsetOf(word) < 0 || word - 3 == frames[^1]) continue;
            if (Calls(word - 1, FunctionOf(frames[^1]))) frames.Add(word - 3);
        }
        return string.Join(" ", frames.Select(each => each.ToString("x")));
    }

    bool Calls(uint returnAddress, int function) {
        if (!calls.TryGetValue((returnAddress, (uint)function), out var found)) {
            found = Thumb.CallTarget(core, returnAddress - 4) is uint target
                ? LeadsTo(FunctionOf(target), function)
                : Thumb.IsIndirectCall(core, returnAddress - 2) &&
                    FunctionOf(returnAddress - 2) != function;
            calls[(returnAddress, (uint)function)] = found;
        }
        return found;
    }

    static bool IsExceptionReturn(uint word) => (word | 0x10) is 0xFFFFFFF1 or 0xFFFFFFF9 or
        0xFFFFFFFD;

    // A function that ends in a jump to another leaves no frame.
    bool LeadsTo(int called, int function) {
        if (called == function) return true;
        if (called + 1 == functions.Length) return false;
        var end = Math.Min(functions[called + 1], functions[called] + LongestWrapper);
        for (var pc = functions[called]; pc < end; pc += 2) {
            if (Thumb.JumpTarget(core, pc) == functions[function]) return true;
        }
        return false;
    }

    int FunctionOf(uint address) {
        var index = Array.BinarySearch(functions, address);
        return index >= 0 ? index : Math.Max(0, ~index - 1);
    }
}
}
