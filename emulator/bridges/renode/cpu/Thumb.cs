// What the bridge decodes of Thumb code. ARMv7-M Architecture Reference Manual, A7.7.
namespace Ncpemu {
static class Thumb {
    // Whether the instruction at `pc` could have led nowhere but to `next`.
    public static bool AlwaysLeadsTo(Core core, uint pc, uint next) {
        var (first, second) = (core.Peek(pc, 2), core.Peek(pc + 2, 2));
        var isWide = first >= 0xE800;
        var isConditional = (first & 0xF000) == 0xD000 || (first & 0xF500) == 0xB100  // B<c>, CBZ
            || (first & 0xFF00) == 0xBF00 && (first & 0xF) != 0                       // IT
            ||
            (first & 0xF800) == 0xF000 && (second & 0xD000) == 0x8000 && (first & 0x380) != 0x380;
        return !isConditional && next == (JumpTarget(core, pc) ?? pc + (isWide ? 4u : 2u));
    }

    // Of a B with no condition.
    public static uint? JumpTarget(Core core, uint pc) {
        var first = core.Peek(pc, 2);
        if ((first & 0xF800) == 0xE000) return (uint)(pc + 4 + ((int)first << 21 >> 20));
        return WideTarget(core, pc, 0x9000);
    }

    // Of a BL.
    public static uint? CallTarget(Core core, uint pc) => WideTarget(core, pc, 0xD000);

    // BLX with a register.
    public static bool IsIndirectCall(Core core, uint pc) => (core.Peek(pc, 2) & 0xFF87) == 0x4780;

    // The base register of an access that must be aligned to a word. SP and PC always are.
    public static int? AlignedBase(Core core, uint pc) {
        var first = core.Peek(pc, 2);
        if ((first & 0xF000) == 0xC000) return (int)Bits.Field(first, 8, 3);  // LDM, STM
        // LDM, STM, LDRD, STRD, LDREX and STREX, but not TBB and the narrow exclusives.
        var isInteger = (first & 0xFE00) == 0xE800 && (first & 0xFFE0) != 0xE8C0;
        // VLDR, VSTR, VLDM and VSTM, but not VMOV.
        var isFloat = (first & 0xFE00) == 0xEC00 && (first & 0xFFE0) != 0xEC40;
        var register = (int)first & 15;
        return (isInteger || isFloat) && register is not(13 or 15) ? register : null;
    }

    // MSR to BASEPRI or BASEPRI_MAX.
    public static bool SetsBasePri(Core core, uint pc) =>
        (core.Peek(pc, 2) & 0xFFF0) == 0xF380 && core.Peek(pc + 2, 2) is 0x8811 or 0x8812;

    // Whether the next instruction is carried out, which inside an IT block it may not be. A7.3.
    public static bool ConditionHolds(uint xpsr) {
        if ((xpsr & 0x06000C00) == 0) return true;
        var (n, z, c, v) =
            (Bits.IsSet(xpsr, 31), Bits.IsSet(xpsr, 30), Bits.IsSet(xpsr, 29),
             Bits.IsSet(xpsr, 28));
        var ofEvenConditions = new[] { z, c, n, v, c && !z, n == v, n == v && !z, true };
        return ofEvenConditions[Bits.Field(xpsr, 13, 3)] != Bits.IsSet(xpsr, 12);
    }

    static uint? WideTarget(Core core, uint pc, uint kind) {
        var (first, second) = (core.Peek(pc, 2), core.Peek(pc + 2, 2));
        if ((first & 0xF800) != 0xF000 || (second & 0xD000) != kind) return null;
        var sign = first >> 10 & 1;
        var (i1, i2) = (~(second >> 13 ^ sign) & 1, ~(second >> 11 ^ sign) & 1);
        var offset =
            sign << 24 | i1 << 23 | i2 << 22 | (first & 0x3FF) << 12 | (second & 0x7FF) << 1;
        return (uint)(pc + 4 + ((int)offset << 7 >> 7));
    }
}
}
