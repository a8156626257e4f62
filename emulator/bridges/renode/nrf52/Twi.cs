// The I²C masters: TWIM, which has EasyDMA, and TWI, which has a register for each byte. ENABLE
// chooses among them and the SPI controllers. nRF52840 Product Specification, "TWIM" and "TWI".
using System;

namespace Ncpemu.Nrf52 {
public class Twi : Block {
    const uint STARTRX = 0, STARTTX = 8, STOP = 0x14, SUSPEND = 0x1C, RESUME = 0x20;
    const uint STOPPED = 0x104, RXDREADY = 0x108, TXDSENT = 0x11C, ERROR = 0x124, BB = 0x138,
               SUSPENDED = 0x148;
    const uint RXSTARTED = 0x14C, TXSTARTED = 0x150, LASTRX = 0x15C, LASTTX = 0x160;
    const uint ERRORSRC = 0x4C4, PSEL_SCL = 0x508, PSEL_SDA = 0x50C, RXD = 0x518, TXD = 0x51C,
               FREQUENCY = 0x524, ADDRESS = 0x588;
    // Each is followed by MAXCNT, AMOUNT and LIST.
    const uint RXD_PTR = 0x534, TXD_PTR = 0x544, MAXCNT = 4, AMOUNT = 8, LIST = 12;
    const uint ANACK = 2, DNACK = 4, AsTwi = 5, AsTwim = 6;
    const uint Slowest = 1 << 20, Fastest = 1 << 29;

    readonly I2cMaster master;
    readonly int index;
    // The task of a START that waits for its turn.
    uint? nextStart;
    bool isReading, hasFailed, mustStop, mustSuspend, isSuspended;
    // The target will send a byte, or has sent one that waits for its ACK bit.
    bool isByteComing, isAckDue;
    // Of TWI.
    bool isTxdFull, isRxdFull;
    // Of TWIM. `ram` is null if EasyDMA cannot reach the buffer.
    Memory ram;
    uint pointer, length;

    public Twi(Nrf52840 nrf, int index, int id) : base(nrf, $"TWIM{index}", id) {
        (this.index, master) = (index, new I2cMaster(nrf));
        (this[PSEL_SCL], this[PSEL_SDA], this[FREQUENCY]) =
            (Disconnected, Disconnected, 0x04000000);
    }

    public override bool WorksByItself => HasDma && master.IsAtWork;

    public override string WhyIdle {
        get {
            if (!IsEnabled) return $"{Name} is not enabled.";
            if (master.IsAtWork) return null;
            if (isSuspended) return $"{Title} is suspended until TASKS_RESUME.";
            if (hasFailed)
                return $"{Title} got a NACK. It has set EVENTS_ERROR, and waits for TASKS_STOP.";
            return master.HoldsTheBus
                ? $"{Title} holds the bus, and waits for a task such as TASKS_STOP."
                : $"{Title} has no transfer under way.";
        }
    }

    bool HasDma => this[ENABLE] == AsTwim;
    bool IsEnabled => this[ENABLE] is AsTwi or AsTwim;
    string Title => HasDma ? Name : $"TWI{index}";
    uint Buffer => isReading ? RXD_PTR : TXD_PTR;
    uint Left => length - this[Buffer + AMOUNT];

    protected override void Trigger(uint task) {
        if (!IsEnabled) {
            if (this[ENABLE] == 0 && task is STARTRX or STARTTX)
                mcu.CannotWork(
                    $"{Name} was started while it is not enabled, so it does nothing.",
                    "Write 6 to its ENABLE, or 5 for TWI.");
            return;
        }
        if (task is STARTRX or STARTTX) {
            nextStart = task;
            Prepare();
        }
        if (task == STOP) mustStop = master.HoldsTheBus || master.IsAtWork || nextStart != null;
        if (task == SUSPEND) mustSuspend = master.HoldsTheBus;
        if (task == RESUME) (mustSuspend, isSuspended) = (false, false);
    }

    protected override uint Read(uint offset) {
        if (offset == RXD && isRxdFull) {
            isRxdFull = false;
            mcu.Executor.NoteChangingRead();
            Update();
        }
        return this[offset];
    }

    protected override void Write(uint offset, uint value) {
        this[offset] = offset == ERRORSRC ? this[offset] & ~value : value;
        isTxdFull |= offset == TXD;
        if (offset is not(ENABLE or PSEL_SCL or PSEL_SDA)) return;
        if (!IsEnabled) {
            master.LetGo();
            Forget();
        }
        if (!IsEnabled && this[ENABLE] != 0)
            mcu.NotModelled(this[ENABLE] switch {
                1 => $"SPI{index}",
                2 => $"SPIS{index}",
                7 => $"SPIM{index}",
                _ => $"TWIS{index}"
            });
        foreach (var psel in new[] { PSEL_SCL, PSEL_SDA }) {
            nrf.Gpio.Claim((this, psel), PinIn(psel), IsEnabled ? Signal.Released : null);
            if (IsEnabled && PinIn(psel) is int pin) mcu.Pins.NoteOwner(pin, Title);
        }
    }

    // Takes the next step, if the wires are at rest.
    public override void Update() {
        if (!IsEnabled || master.IsAtWork || isSuspended) return;
        if (mustSuspend) {
            (mustSuspend, isSuspended) = (false, true);
            Raise(SUSPENDED);
        } else if (isAckDue) {
            Acknowledge();
        } else if (isByteComing) {
            Receive();
        } else if (nextStart != null && !(hasFailed && mustStop)) {
            Start();
        } else if (mustStop) {
            master.Stop(() => {
                var next = nextStart;
                Forget();
                nextStart = next;
                Raise(STOPPED);
                Update();
            });
        } else if (
            master.HoldsTheBus && !isReading && !hasFailed && (HasDma ? Left > 0 : isTxdFull)) {
            Send();
        }
    }

    void Forget() =>
        (nextStart, hasFailed, mustStop, mustSuspend, isSuspended, isByteComing, isAckDue,
         isTxdFull) = (null, false, false, false, false, false, false, false);

    void Prepare() {
        if (this[FREQUENCY] < Slowest || this[FREQUENCY] > Fastest)
            mcu.NotModelled(
                $"A FREQUENCY of 0x{this[FREQUENCY]:X8} on {Title}, which takes a code and not Hz,");
        // A period is a whole number of cycles, so that TWI's 400 kHz is 410 kHz, as Nordic
        // says.
        var periodPs = Time.Of(
            (1L << 32) / Math.Clamp(this[FREQUENCY], Slowest, Fastest), Nrf52840.PeripheralHz);
        var pins = PinFor("SDA", PSEL_SDA) is int sda && PinFor("SCL", PSEL_SCL) is int scl
            ? (sda, scl)
            : ((int, int)?)null;
        master.Prepare(Title, pins, periodPs, highPs: periodPs * 9 / 20);
    }

    int? PinFor(string wire, uint psel) {
        if (PinIn(psel) is not int pin) {
            mcu.CannotWork(
                $"{Title} has no pin for {wire}, since PSEL.{wire} is 0x{this[psel]:X8}.");
        } else if (nrf.Gpio.WhyReserved(pin) is string why) {
            mcu.CannotWork(
                $"{Title} cannot have {wire} on {mcu.Board.Wiring.NameOf(pin)}, since {why}.");
        } else {
            return pin;
        }
        return null;
    }

    void Start() {
        (isReading, nextStart, hasFailed, isRxdFull) = (nextStart == STARTRX, null, false, false);
        var address = Field(ADDRESS, 0, 7) << 1 | Bits.If(isReading, 1);
        master.Start(() => master.Write(address, ack => {
            if (!ack) Fail(ANACK);
            isByteComing = ack && isReading;
            Update();
        }));
        if (!HasDma) return;
        (pointer, length, this[Buffer + AMOUNT]) = (this[Buffer], Field(Buffer + MAXCNT, 0, 16), 0);
        ram = RamFor(pointer, length, isReading ? "RXD.PTR" : "TXD.PTR");
        if (Has(Buffer + LIST, 1)) this[Buffer] += length;
        Raise(isReading ? RXSTARTED : TXSTARTED);
    }

    void Send() {
        var value = HasDma ? ram?.Read(pointer++, 1) ?? 0 : Field(TXD, 0, 8);
        isTxdFull = false;
        master.Write(value, ack => {
            if (HasDma) this[TXD_PTR + AMOUNT]++;
            if (!ack) Fail(DNACK);
            if (!HasDma) Raise(TXDSENT);
            Update();
        });
        BeginByte();
    }

    void Receive() {
        isByteComing = false;
        master.Read(value => {
            isAckDue = true;
            if (!HasDma) {
                (this[RXD], isRxdFull) = (value, true);
                Raise(RXDREADY);
                Update();
                return;
            }
            if (Left > 0) {
                ram?.Write(pointer++, 1, value);
                this[RXD_PTR + AMOUNT]++;
            }
            Acknowledge();
        });
        BeginByte();
    }

    // TWI stretches the clock until RXD has been read.
    void Acknowledge() {
        var isLast = mustStop || nextStart != null || HasDma && Left == 0;
        if (!isLast && isRxdFull) return;
        (isAckDue, isByteComing) = (false, !isLast);
        master.Acknowledge(!isLast, Update);
    }

    void BeginByte() {
        if (!HasDma) {
            Raise(BB);
            Shortcut(0, SUSPEND);
            Shortcut(1, STOP);
        } else if (Left == 1) {
            var first = isReading ? 10 : 7;
            Raise(isReading ? LASTRX : LASTTX);
            Shortcut(first, isReading ? STARTTX : STARTRX);
            Shortcut(first + 1, SUSPEND);
            Shortcut(first + 2, STOP);
        }
    }

    // A NACK does not end the transfer. Firmware has to.
    void Fail(uint source) {
        (hasFailed, nextStart) = (true, null);
        this[ERRORSRC] |= source;
        Raise(ERROR);
    }
}
}
