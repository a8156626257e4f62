// The F407's I²C controller as a master. RM0090, "Inter-integrated circuit (I2C) interface".
using System;

namespace Ncpemu.Stm32 {
public class I2cOfF4 : I2c {
    const uint CR1 = 0, CR2 = 4, DR = 0x10, SR1 = 0x14, SR2 = 0x18, CCR = 0x1C, TRISE = 0x20;
    const uint PE = 1, SMBUS = 2, ENPEC = 0x20, START = 1 << 8, STOP = 1 << 9, ACK = 1 << 10,
               POS = 1 << 11, SWRST = 1 << 15;
    const uint ITERREN = 1 << 8, ITEVTEN = 1 << 9, ITBUFEN = 1 << 10, DMAEN = 1 << 11,
               LAST = 1 << 12;
    const uint SB = 1, ADDR = 2, BTF = 4, RXNE = 0x40, TXE = 0x80, AF = 1 << 10, Errors = 0xDF00;
    const uint MSL = 1, BUSY = 2, TRA = 4, DUTY = 1 << 14, FS = 1 << 15;

    // `Waiting` is for a START or a STOP, after a NACK.
    enum Phase { Idle, Address, Sending, Receiving, Waiting }

    readonly DmaRequest rxRequest, txRequest;
    readonly int irq;
    Phase phase;
    // SB and ADDR are cleared only after firmware has seen them in SR1.
    uint seen;
    bool isDrFull, ackOfNextByte, isByteComing;
    // A byte that waits in the shift register until DR is read.
    uint? shifted;

    public I2cOfF4(Stm32F stm, int number, int irq, string rx, string tx) : base(stm, number) {
        this.irq = irq;
        rxRequest = new DmaRequest(
            stm, $"{Name}_RX", Base + DR, rx, () => Has(CR2, DMAEN) && Has(SR1, RXNE));
        txRequest = new DmaRequest(
            stm, $"{Name}_TX", Base + DR, tx,
            () => Has(CR2, DMAEN) && Has(SR1, TXE) && !Has(SR1, ADDR));
        this[TRISE] = 2;
    }

    public override string WhyIdle {
        get {
            if (!HasClock || master.IsAtWork) return base.WhyIdle;
            if (!Has(CR1, PE)) return $"{Name} is not enabled, since PE is clear in its CR1.";
            if (Has(SR1, AF)) return $"{Name} got a NACK. It has set AF, and waits for a STOP.";
            if (Has(SR1, SB))
                return $"{Name} waits for a read of SR1, and then for the address in DR.";
            if (Has(SR1, ADDR))
                return $"{Name} waits for a read of SR1 and then of SR2, which clears ADDR.";
            return phase == Phase.Idle ? $"{Name} has no transfer under way."
                                       : $"{Name} holds the bus, and waits for firmware.";
        }
    }

    public override void Reset() {
        base.Reset();
        this[TRISE] = 2;
        Abandon();
    }

    // Takes the next step, if the wires are at rest.
    public override void Update() {
        CheckClock();
        if (HasClock && Has(CR1, PE) && !master.IsAtWork && !Has(SR1, ADDR)) TakeAStep();
        var events = Has(SR1, SB | ADDR | BTF) || Has(CR2, ITBUFEN) && Has(SR1, TXE | RXNE);
        mcu.System.SetInterrupt(irq, this, Has(CR2, ITEVTEN) && events);
        mcu.System.SetInterrupt(irq + 1, this, Has(CR2, ITERREN) && Has(SR1, Errors));
        rxRequest.Update();
        txRequest.Update();
    }

    protected override uint Read(uint offset) {
        var value = this[offset];
        if (offset == SR1) {
            seen = value;
        } else if (offset == SR2) {
            value |= Bits.If(IsBusy(), BUSY);
            if ((seen & this[SR1] & ADDR) != 0) Proceed(ADDR);
        } else if (offset == DR && Has(SR1, RXNE)) {
            this[DR] = shifted ?? value;
            var cleared = shifted == null ? RXNE : BTF;
            shifted = null;
            Proceed(cleared);
        }
        return value;
    }

    protected override void Write(uint offset, uint value) {
        value &= 0xFFFF;
        if (offset == CR1) {
            Control(value);
        } else if (offset == SR1) {
            this[SR1] &= value | ~Errors;
        } else if (offset == DR) {
            TakeData((byte)value);
        } else if (offset != SR2 && !Has(CR1, SWRST)) {
            this[offset] = value;
        }
    }

    void Proceed(uint clearedFlags) {
        this[SR1] &= ~clearedFlags;
        seen = 0;
        mcu.Executor.NoteChangingRead();
        Update();
    }

    void Control(uint value) {
        if ((value & (SMBUS | ENPEC)) != 0) mcu.NotModelled($"SMBus on {Name}");
        if ((value & SWRST) != 0) {
            Reset();
            this[CR1] = SWRST;
        } else if ((value & PE) != 0) {
            if ((value & ~this[CR1] & START) != 0) PrepareAStart();
            this[CR1] = value;
        } else {
            if ((value & START) != 0 && !Has(CR1, PE)) RefuseAStart();
            this[CR1] = value & ~(START | STOP | ACK | POS);
            // A STOP that is under way is finished first.
            if (phase != Phase.Idle || !master.HoldsTheBus) Abandon();
        }
    }

    void Abandon() {
        master.LetGo();
        (phase, this[SR1], this[SR2], isDrFull, isByteComing, shifted) =
            (Phase.Idle, 0, 0, false, false, null);
    }

    void TakeData(byte value) {
        (this[DR], this[SR1], shifted) = (value, this[SR1] & ~(RXNE | BTF), null);
        if ((seen & this[SR1] & SB) != 0) {
            (this[SR1], seen) = (this[SR1] & ~SB, 0);
            SendAddress(value);
        } else if (phase == Phase.Sending) {
            isDrFull = true;
            this[SR1] &= ~TXE;
        }
    }

    void TakeAStep() {
        if (isByteComing) {
            Receive();
        } else if (Has(CR1, STOP) && master.HoldsTheBus) {
            Leave(Phase.Idle);
            master.Stop(() => {
                (this[CR1], this[SR2]) = (this[CR1] & ~STOP, 0);
                Update();
            });
        } else if (Has(CR1, START)) {
            this[CR1] &= ~STOP;
            Leave(Phase.Address);
            master.Start(() => {
                (this[CR1], this[SR1], this[SR2]) = (this[CR1] & ~START, this[SR1] | SB, MSL);
                Update();
            });
        } else if (phase == Phase.Sending && isDrFull) {
            Send();
        } else if (phase == Phase.Receiving && shifted == null) {
            Receive();
        } else if (phase == Phase.Idle) {
            this[CR1] &= ~STOP;
        }
    }

    // What has been received stays, so that firmware can read it after the STOP.
    void Leave(Phase next) {
        this[SR1] &= ~(SB | TXE | Bits.If(shifted == null, BTF));
        (phase, isDrFull) = (next, false);
    }

    void SendAddress(byte address) {
        if (address >> 3 == 0x1E) mcu.NotModelled($"A 10-bit address on {Name}");
        master.Write(address, ack => {
            var isReading = address % 2 == 1;
            phase = !ack ? Phase.Waiting : isReading ? Phase.Receiving : Phase.Sending;
            this[SR1] |= !ack ? AF : isReading ? ADDR : ADDR | TXE;
            this[SR2] |= Bits.If(phase == Phase.Sending, TRA);
            (ackOfNextByte, isByteComing) = (Has(CR1, ACK), phase == Phase.Receiving);
            Update();
        });
    }

    void Send() {
        isDrFull = false;
        this[SR1] |= TXE;
        master.Write(this[DR], ack => {
            if (!ack) phase = Phase.Waiting;
            this[SR1] |= ack ? Bits.If(!isDrFull, BTF) : AF;
            Update();
        });
    }

    // With POS, a change of ACK is for the byte after this one.
    void Receive() {
        isByteComing = false;
        master.Read(value => {
            var isLastOfDma = Has(CR2, DMAEN) && Has(CR2, LAST) &&
                rxRequest.Stream?.Left == (Has(SR1, RXNE) ? 2 : 1);
            var ack = (Has(CR1, POS) ? ackOfNextByte : Has(CR1, ACK)) && !isLastOfDma;
            ackOfNextByte = Has(CR1, ACK);
            master.Acknowledge(ack, () => {
                if (isLastOfDma) phase = Phase.Waiting;
                if (Has(SR1, RXNE)) {
                    shifted = value;
                } else {
                    this[DR] = value;
                }
                this[SR1] |= shifted == null ? RXNE : BTF;
                Update();
            });
        });
    }

    // In units of CCR: 1 and 1 in standard mode, and 1 and 2 or else 9 and 16 in fast mode.
    protected override long HighPs => CyclesPs(Has(CCR, FS) && Has(CCR, DUTY) ? 9 : 1);
    protected override long PeriodPs => CyclesPs(!Has(CCR, FS) ? 2 : Has(CCR, DUTY) ? 25 : 3);
    long CyclesPs(int units) => Time.Of(units * Math.Max(1, Field(CCR, 0, 12)), BusHz);
}
}
