// The DWT's count of cycles. The rest of the debug blocks is as with no debugger: it reads 0.
// ARMv7-M Architecture Reference Manual, C1.8.
namespace Ncpemu {
public class CycleCounter : Peripheral {
    const uint CTRL = 0x1000, CYCCNT = 0x1004, CYCCNTENA = 1, NUMCOMP_4 = 0x40000000;
    const uint LAR = 0x1FB0, LSR = 0x1FB4, Key = 0xC5ACCE55, HasALock = 1, Locked = 2;
    readonly Ticker ticker = new();

    public CycleCounter(Mcu mcu)
        : base(mcu, "the DWT", 0xE0000000, 0x100000) => mcu.ClocksChanged += Count;

    public override string WhyIdle => ticker.Runs ? null
        : IsLocked ? "With no debugger, a Cortex-M7's DWT is locked until its LAR gets 0xC5ACCE55."
                   : "The count needs TRCENA in DEMCR, and CYCCNTENA.";

    bool IsLocked => mcu.Core.IsCortexM7 && this[LAR] != Key;

    protected override uint Read(uint offset) {
        Count();
        if (ticker.Runs) mcu.Executor.NoteChangingRead();
        if (offset == LSR)
            return Bits.If(mcu.Core.IsCortexM7, HasALock) | Bits.If(IsLocked, Locked);
        return offset == CTRL ? this[CTRL] | NUMCOMP_4 : this[offset];
    }

    protected override void Write(uint offset, uint value) {
        Count();
        if (offset == LAR || (!IsLocked && offset is CTRL or CYCCNT)) this[offset] = value;
        Count();
    }

    void Count() {
        this[CYCCNT] += (uint)ticker.Take(mcu.Now);
        ticker.Tune(mcu.Now, Has(CTRL, CYCCNTENA) && mcu.System.TraceIsEnabled ? mcu.CpuHz : 0);
    }
}
}
