// The F746's I²C controller as a master, which counts the bytes itself.
// RM0385, "Inter-integrated circuit (I2C) interface".
namespace Ncpemu.Stm32 {
public class I2cOfF7 : I2c {
    const uint CR1 = 0, CR2 = 4, TIMINGR = 0x10, ISR = 0x18, ICR = 0x1C, RXDR = 0x24, TXDR = 0x28;
    const uint PE = 1, TXDMAEN = 1 << 14, RXDMAEN = 1 << 15, SMBus = 0xF << 20;
    const uint RD_WRN = 1 << 10, ADD10 = 1 << 11, START = 1 << 13, STOP = 1 << 14, RELOAD = 1 << 24,
               AUTOEND = 1 << 25;
    // An interrupt's enable bit in CR1 is at the place of its flag, and TCR shares that of TC.
    const uint TXE = 1, TXIS = 2, RXNE = 4, NACKF = 0x10, STOPF = 0x20, TC = 0x40, TCR = 0x80,
               BUSY = 1 << 15;

    readonly DmaRequest rxRequest, txRequest;
    readonly int irq, number;
    uint left;
    bool isReading, hasFailed, isByteComing;
    // A byte that waits for its ACK bit until RXDR is free.
    uint? shifted;

    public I2cOfF7(Stm32F stm, int number, int irq, string rx, string tx) : base(stm, number) {
        (this.irq, this.number, this[ISR]) = (irq, number, TXE);
        rxRequest = new DmaRequest(
            stm, $"{Name}_RX", Base + RXDR, rx, () => Has(CR1, RXDMAEN) && Has(ISR, RXNE));
        txRequest = new DmaRequest(
            stm, $"{Name}_TX", Base + TXDR, tx, () => Has(CR1, TXDMAEN) && Has(ISR, TXIS));
    }

    public override string WhyIdle {
        get {
            if (!HasClock || master.IsAtWork) return base.WhyIdle;
            if (!Has(CR1, PE)) return $"{Name} is not enabled, since PE is clear in its CR1.";
            if (Has(ISR, NACKF))
                return $"{Name} got a NACK. It has set NACKF, and has ended the transfer.";
            return master.HoldsTheBus ? $"{Name} holds the bus, and waits for firmware."
                                      : $"{Name} has no transfer under way.";
        }
    }

    protected override long PeriodPs => CountedPs + SyncPs;
    protected override long HighPs => CyclesPs(Field(TIMINGR, 8, 8) + 1) + SyncPs / 2;
    long CountedPs => CyclesPs(Field(TIMINGR, 0, 8) + Field(TIMINGR, 8, 8) + 2);

    // It counts only once it has seen an edge, which depends on the slopes of the real bus. These
    // are the delays of "I2C_TIMINGR register configuration examples", for each of the three modes.
    long SyncPs => (CountedPs >= 5 * Time.Us ? 1000 : CountedPs >= Time.Us ? 750 : 500) * Time.Ns;

    public override void Reset() {
        base.Reset();
        Abandon();
    }

    // Takes the next step, if the wires are at rest.
    public override void Update() {
        CheckClock();
        if (HasClock && Has(CR1, PE) && !master.IsAtWork) TakeAStep();
        var flags = this[ISR] & (TXIS | RXNE | NACKF | STOPF | TC) | Bits.If(Has(ISR, TCR), TC);
        mcu.System.SetInterrupt(irq, this, Has(CR1, flags));
        rxRequest.Update();
        txRequest.Update();
    }

    protected override uint Read(uint offset) {
        var value = this[offset] | Bits.If(offset == ISR && Has(CR1, PE) && IsBusy(), BUSY);
        if (offset == RXDR && Has(ISR, RXNE)) {
            this[ISR] &= ~RXNE;
            mcu.Executor.NoteChangingRead();
            Update();
        }
        return value;
    }

    protected override void Write(uint offset, uint value) {
        if (offset == CR2) {
            Command(value);
        } else if (offset == ISR) {
            this[ISR] |= value & TXE;
        } else if (offset == ICR) {
            this[ISR] &= ~(value & (NACKF | STOPF));
        } else if (offset == TXDR) {
            if (Has(ISR, TXE)) (this[TXDR], this[ISR]) = (value & 0xFF, this[ISR] & ~(TXE | TXIS));
        } else if (offset != RXDR) {
            this[offset] = value;
        }
        if (!Has(CR1, PE)) Abandon();
        if (Has(CR1, SMBus)) mcu.NotModelled($"SMBus on {Name}");
    }

    long CyclesPs(uint cycles) =>
        Time.Of(cycles * (Field(TIMINGR, 28, 4) + 1), stm.Rcc.KernelHzOf(Gate, 7 + number));

    // Firmware can set START and STOP, and only the controller clears them.
    void Command(uint value) {
        this[CR2] = value | this[CR2] & (START | STOP);
        if ((value & START) != 0) {
            if (Has(CR2, ADD10)) mcu.NotModelled($"A 10-bit address on {Name}");
            if (Has(CR1, PE)) {
                PrepareAStart();
            } else {
                RefuseAStart();
            }
        }
        if (Has(CR2, START | STOP)) this[ISR] &= ~TC;
        if (Has(ISR, TCR) && Field(CR2, 16, 8) > 0)
            (left, this[ISR]) = (Field(CR2, 16, 8), this[ISR] & ~TCR);
    }

    void Abandon() {
        master.LetGo();
        (this[ISR], this[CR2]) = (TXE, this[CR2] & ~(START | STOP));
        (left, hasFailed, isByteComing, shifted) = (0, false, false, null);
    }

    void TakeAStep() {
        if (!master.HoldsTheBus) {
            this[CR2] &= ~STOP;
            if (Has(CR2, START)) Start();
        } else if (shifted != null) {
            if (!Has(ISR, RXNE)) Acknowledge();
        } else if (isByteComing && (left > 0 || Has(CR2, STOP))) {
            isByteComing = false;
            master.Read(value => {
                shifted = value;
                Update();
            });
        } else if (hasFailed || Has(CR2, STOP)) {
            Stop();
        } else if (left > 0) {
            Send();
        } else if (Has(CR2, START) && !Has(ISR, TCR)) {
            Start();
        } else if (Has(CR2, RELOAD) || Has(ISR, TCR)) {
            this[ISR] |= TCR;
        } else if (Has(CR2, AUTOEND) && !Has(ISR, TC)) {
            Stop();
        } else {
            this[ISR] |= TC;
        }
    }

    void Start() {
        (isReading, left, isByteComing) = (Has(CR2, RD_WRN), Field(CR2, 16, 8), false);
        master.Start(() => master.Write(this[CR2] & 0xFE | Bits.If(isReading, 1), ack => {
            this[CR2] &= ~START;
            isByteComing = ack && isReading;
            EndByte(ack);
        }));
    }

    void Stop() {
        (left, hasFailed, isByteComing, this[ISR]) =
            (0, false, false, this[ISR] & ~(TXIS | TC | TCR));
        master.Stop(() => {
            this[ISR] |= STOPF;
            Update();
        });
    }

    void Send() {
        if (Has(ISR, TXE)) {
            this[ISR] |= TXIS;
            return;
        }
        this[ISR] |= TXE;
        left--;
        master.Write(this[TXDR], EndByte);
    }

    void Acknowledge() {
        (this[RXDR], this[ISR], shifted) = (shifted.Value, this[ISR] | RXNE, null);
        if (left > 0) left--;
        isByteComing = (left > 0 || Has(CR2, RELOAD)) && !Has(CR2, STOP);
        master.Acknowledge(isByteComing, Update);
    }

    // After a NACK it sends a STOP by itself.
    void EndByte(bool ack) {
        hasFailed = !ack;
        this[ISR] |= Bits.If(!ack, NACKF);
        Update();
    }
}
}
