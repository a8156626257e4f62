// RM0090, "Universal synchronous asynchronous receiver transmitter".
using System;
using System.Linq;

namespace Ncpemu.Stm32 {
public class Usart : Clocked {
    protected const uint SR = 0, DR = 4, BRR = 8, CR1 = 0xC, CR2 = 0x10, CR3 = 0x14;
    // An interrupt's enable bit in CR1 is at the place of its flag.
    protected const uint IDLE = 0x10, RXNE = 0x20, TC = 0x40, TXE = 0x80;
    protected const uint RE = 4, TE = 8, UE = 1 << 13, OVER8 = 1 << 15, DMAR = 0x40, DMAT = 0x80;

    readonly Alarm sent, received, idle;
    readonly DmaRequest rxRequest, txRequest;
    readonly int irq;
    byte waiting, shifted;

    public Usart(
        Stm32F stm, string name, uint address, int irq, string rx, string tx, uint rdr = DR,
        uint tdr = DR)
        : base(stm, name, address) {
        this.irq = irq;
        sent = new Alarm(mcu.Scheduler, EndByte);
        received = new Alarm(mcu.Scheduler, TakeByte);
        idle = new Alarm(mcu.Scheduler, () => {
            this[SR] |= IDLE;
            Update();
        });
        rxRequest = new DmaRequest(
            stm, $"{name}_RX", Base + rdr, rx, () => Has(CR3, DMAR) && Has(SR, RXNE));
        txRequest = new DmaRequest(
            stm, $"{name}_TX", Base + tdr, tx, () => Has(CR3, DMAT) && Has(SR, TXE) && Does(TE));
        Reset();
    }

    public override string WhyIdle => base.WhyIdle ??
        (Does(TE | RE) ? null : $"{Name} is not enabled, by UE and TE or RE in its CR1.");

    protected virtual long KernelHz => stm.Rcc.HzOf(Gate);

    long BytePs {
        get {
            var cycles =
                Has(CR1, OVER8) ? Field(BRR, 4, 12) * 8 + Field(BRR, 0, 3) : Field(BRR, 0, 16);
            return Time.Of(
                (10 + Field(CR1, 12, 1) + Field(CR2, 13, 1)) * Math.Max(8, cycles), KernelHz);
        }
    }

    // Input waits until there is room for it, as with flow control.
    bool CanTake => Does(RE) && !Has(SR, RXNE) && mcu.Serial.HasInputFor(AwaitByte) && HasPin("RX");

    public override void Reset() {
        base.Reset();
        this[SR] = TXE | TC;
        foreach (var each in new[] { sent, received, idle }) each.Cancel();
    }

    public override void Update() {
        if (Does(TE) && !Has(SR, TXE) && !sent.IsSet) {
            (shifted, this[SR]) = (waiting, this[SR] | TXE);
            sent.SetIn(BytePs);
        }
        stm.PinMux.Output($"{Name}_TX", Does(TE) ? Signal.High : Signal.Released);
        mcu.Serial.Listen(AwaitByte, Does(RE));
        AwaitByte();
        mcu.System.SetInterrupt(irq, this, Has(SR, this[CR1] & (IDLE | RXNE | TC | TXE)));
        rxRequest.Update();
        txRequest.Update();
    }

    protected override uint Read(uint offset) {
        if (Does(RE)) mcu.Executor.NoteInputRead();
        return offset == DR ? TakeData(RXNE | IDLE) : this[offset];
    }

    protected uint TakeData(uint clearedFlags) {
        if (Has(SR, clearedFlags)) {
            this[SR] &= ~clearedFlags;
            mcu.Executor.NoteChangingRead();
            Update();
        }
        return this[DR];
    }

    protected override void Write(uint offset, uint value) {
        if (offset == SR) {
            this[SR] &= value | ~(RXNE | TC);
        } else if (offset == DR) {
            if (!Does(TE))
                mcu.CannotWork(
                    $"{Name} was given a byte while it is not enabled, so it sends nothing.",
                    "Set UE and TE in its CR1 first.");
            (waiting, this[SR]) = ((byte)value, this[SR] & ~(TXE | TC));
        } else {
            this[offset] = value;
        }
    }

    protected bool Does(uint job) => HasClock && Has(CR1, UE) && Has(CR1, job);

    bool HasPin(string wire) {
        var signal = $"{Name}_{wire}";
        if (stm.PinMux.PinsOf(signal).Any()) return true;
        mcu.CannotWork($"{Name} has no pin for {wire}. {stm.PinMux.WhyNoPin(signal)}");
        return false;
    }

    void EndByte() {
        if (HasPin("TX")) mcu.Serial.Send(mcu.Now, shifted);
        this[SR] |= Bits.If(Has(SR, TXE), TC);
        Update();
    }

    void AwaitByte() {
        if (received.IsSet || !CanTake) return;
        received.SetIn(BytePs);
        idle.Cancel();
    }

    void TakeByte() {
        if (!CanTake) return;
        (this[DR], this[SR]) = (mcu.Serial.Take(), this[SR] | RXNE);
        idle.SetIn(BytePs);
        Update();
    }
}

// The same USART behind other registers, whose flags have to be cleared by name. RM0385.
public class UsartOfF7 : Usart {
    const uint RQR = 0x18, ISR = 0x1C, ICR = 0x20, RDR = 0x24, TDR = 0x28;
    const uint RXFRQ = 8, TEACK = 1 << 21, REACK = 1 << 22, MME = 1 << 13;

    public UsartOfF7(Stm32F stm, string name, uint address, int irq, string rx, string tx)
        : base(stm, name, address, irq, rx, tx, RDR, TDR) {}

    protected override long KernelHz => stm.Rcc.KernelHzOf(Gate, Name[^1] - '1');

    public override uint Kept(uint offset) => offset < RQR ? Read(offset) : 0;

    protected override uint Read(uint offset) {
        if (offset == ISR)
            return base.Read(SR) | Bits.If(Does(TE), TEACK) | Bits.If(Does(RE), REACK);
        if (offset == RDR) return TakeData(RXNE);
        if (offset == 0) return this[CR1] & ~UE | Bits.If(Has(CR1, UE), 1);
        return OlderRegister(offset) is uint older ? this[older] : 0;
    }

    protected override void Write(uint offset, uint value) {
        if (offset == 0) this[CR1] = value & ~(MME | 1) | Bits.If(Bits.IsSet(value, 0), UE);
        if (offset == ICR) this[SR] &= ~(value & (IDLE | TC));
        if (offset == RQR && (value & RXFRQ) != 0) this[SR] &= ~RXNE;
        if (OlderRegister(offset) is uint older) base.Write(older, value);
        if (offset == 4 && Bits.IsSet(value, 23))
            mcu.NotModelled($"The receiver's time-out of {Name}");
    }

    static uint? OlderRegister(uint offset) => offset switch {
        4 => CR2,
        8 => CR3,
        0xC => BRR, TDR => DR,
        _ => null
    };
}
}
