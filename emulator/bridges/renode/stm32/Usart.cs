// RM0090, "Universal synchronous asynchronous receiver transmitter".
using System;
using System.Linq;

namespace Ncpemu.Stm32 {
public class Usart : Clocked {
    const uint SR = 0, DR = 4, BRR = 8, CR1 = 0xC, CR2 = 0x10, CR3 = 0x14;
    // An interrupt's enable bit in CR1 is at the place of its flag.
    const uint IDLE = 0x10, RXNE = 0x20, TC = 0x40, TXE = 0x80;
    const uint RE = 4, TE = 8, UE = 1 << 13, OVER8 = 1 << 15, DMAR = 0x40, DMAT = 0x80;

    readonly Alarm sent, received, idle;
    readonly DmaRequest rxRequest, txRequest;
    readonly int irq;
    byte waiting, shifted;

    public Usart(Stm32F407 stm, string name, uint address, int irq, string rx, string tx)
        : base(stm, name, address) {
        this.irq = irq;
        sent = new Alarm(mcu.Scheduler, EndByte);
        received = new Alarm(mcu.Scheduler, TakeByte);
        idle = new Alarm(mcu.Scheduler, () => {
            this[SR] |= IDLE;
            Update();
        });
        rxRequest =
            new DmaRequest(stm, $"{name}_RX", Base + DR, rx, () => Has(CR3, DMAR) && Has(SR, RXNE));
        txRequest = new DmaRequest(
            stm, $"{name}_TX", Base + DR, tx, () => Has(CR3, DMAT) && Has(SR, TXE) && Does(TE));
        Reset();
    }

    public override string WhyIdle => base.WhyIdle ??
        (Does(TE | RE) ? null : $"{Name} is not enabled, by UE and TE or RE in its CR1.");

    long BytePs {
        get {
            var cycles =
                Has(CR1, OVER8) ? Field(BRR, 4, 12) * 8 + Field(BRR, 0, 3) : Field(BRR, 0, 16);
            return Time.Of(
                (10 + Field(CR1, 12, 1) + Field(CR2, 13, 1)) * Math.Max(8, cycles),
                stm.Rcc.HzOf(Gate));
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
        if (offset == DR && Has(SR, RXNE | IDLE)) {
            this[SR] &= ~(RXNE | IDLE);
            mcu.Executor.NoteChangingRead();
            Update();
        }
        return this[offset];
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

    bool Does(uint job) => HasClock && Has(CR1, UE) && Has(CR1, job);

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
}
