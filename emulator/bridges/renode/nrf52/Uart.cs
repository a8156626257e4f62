// UARTE, which has EasyDMA, and UART, which has a register for each byte. ENABLE chooses.
// nRF52840 Product Specification, "UARTE" and "UART".
using System;

namespace Ncpemu.Nrf52 {
public class Uart : Block {
    const uint STARTRX = 0, STOPRX = 4, STARTTX = 8, STOPTX = 0xC, FLUSHRX = 0x2C;
    const uint RXDRDY = 0x108, ENDRX = 0x110, TXDRDY = 0x11C, ENDTX = 0x120, RXTO = 0x144,
               RXSTARTED = 0x14C, TXSTARTED = 0x150, TXSTOPPED = 0x158;
    const uint ERRORSRC = 0x480, PSEL_RTS = 0x508, PSEL_TXD = 0x50C, PSEL_CTS = 0x510,
               PSEL_RXD = 0x514, RXD = 0x518, TXD = 0x51C, BAUDRATE = 0x524, CONFIG = 0x56C;
    const uint RXD_PTR = 0x534, RXD_MAXCNT = 0x538, RXD_AMOUNT = 0x53C, TXD_PTR = 0x544,
               TXD_MAXCNT = 0x548, TXD_AMOUNT = 0x54C;
    const uint AsUart = 4, AsUarte = 8;

    readonly Alarm sent, received;
    readonly Transfer tx = new(), rx = new();
    bool isRxdFull, isReceiverOn;

    // `Ram` is null if EasyDMA cannot reach the buffer.
    class Transfer {
        public bool IsOn;
        public Memory Ram;
        public uint Pointer, Length, Done;
    }

    public Uart(Nrf52840 nrf, int index, int id) : base(nrf, $"UARTE{index}", id) {
        foreach (var psel in new[] { PSEL_RTS, PSEL_TXD, PSEL_CTS, PSEL_RXD })
            this[psel] = Disconnected;
        this[BAUDRATE] = 0x04000000;
        sent = new Alarm(mcu.Scheduler, EndByte);
        received = new Alarm(mcu.Scheduler, TakeByte);
    }

    public override string WhyIdle => IsEnabled ? null : $"{Name} is not enabled.";
    public override bool WorksByItself => HasDma && rx.IsOn;

    bool HasDma => this[ENABLE] == AsUarte;
    bool IsEnabled => this[ENABLE] is AsUart or AsUarte;
    long BytePs => Time.Of(
        ((Int128)(10 + Field(CONFIG, 1, 1) + Field(CONFIG, 4, 1)) << 32) /
            Math.Max(1 << 12, this[BAUDRATE]),
        Nrf52840.PeripheralHz);

    public override uint Load(uint offset) {
        if (rx.IsOn) mcu.Executor.NoteInputRead();
        return base.Load(offset);
    }

    public override void Update() {
        mcu.Serial.Listen(AwaitByte, isReceiverOn && PinIn(PSEL_RXD) != null);
        AwaitByte();
    }

    protected override void Trigger(uint task) {
        if (!IsEnabled) {
            if (task is STARTRX or STARTTX)
                mcu.CannotWork(
                    $"{Name} was started while it is not enabled, so it does nothing.",
                    "Write 8 to its ENABLE, or 4 for UART.");
        } else if (task == STARTTX) {
            Begin(tx, TXD_PTR, "TXD.PTR", TXSTARTED);
            if (HasDma) sent.SetIn(tx.Length > 0 ? BytePs : 0);
        } else if (task == STARTRX) {
            isReceiverOn = true;
            Begin(rx, RXD_PTR, "RXD.PTR", RXSTARTED);
        } else if (task == STOPTX) {
            if (HasDma && tx.IsOn) End(tx, TXD_AMOUNT, ENDTX);
            if (HasDma) Raise(TXSTOPPED);
            tx.IsOn = false;
            sent.Cancel();
        } else if (task == STOPRX && isReceiverOn) {
            if (HasDma && rx.IsOn) End(rx, RXD_AMOUNT, ENDRX);
            (isReceiverOn, rx.IsOn) = (false, false);
            Raise(RXTO);
        } else if (task == FLUSHRX) {
            rx.Done = 0;
            End(rx, RXD_AMOUNT, ENDRX);
        }
    }

    protected override uint Read(uint offset) {
        if (offset == RXD && isRxdFull) {
            isRxdFull = false;
            mcu.Executor.NoteChangingRead();
            AwaitByte();
        }
        return this[offset];
    }

    protected override void Write(uint offset, uint value) {
        if (offset == ERRORSRC) return;
        this[offset] = value;
        if (offset == TXD && tx.IsOn && !HasDma && !sent.IsSet) sent.SetIn(BytePs);
        if (offset is<ENABLE or> PSEL_RXD) return;
        if (!IsEnabled) {
            (tx.IsOn, rx.IsOn, isReceiverOn) = (false, false, false);
            sent.Cancel();
        }
        foreach (var (psel, idle) in new[] {
                     (PSEL_TXD, Signal.High), (PSEL_RTS, Signal.Low), (PSEL_RXD, Signal.Released),
                     (PSEL_CTS, Signal.Released)
                 }) {
            nrf.Gpio.Claim((this, psel), PinIn(psel), IsEnabled ? idle : null);
            if (IsEnabled && PinIn(psel) is int pin) mcu.Pins.NoteOwner(pin, Name);
        }
    }

    void Begin(Transfer transfer, uint ptr, string register, uint started) {
        transfer.IsOn = true;
        if (!HasDma) return;
        (transfer.Pointer, transfer.Length, transfer.Done) = (this[ptr], Field(ptr + 4, 0, 16), 0);
        transfer.Ram = RamFor(transfer.Pointer, transfer.Length, register);
        Raise(started);
    }

    void End(Transfer transfer, uint amount, uint ended) {
        (transfer.IsOn, this[amount]) = (false, transfer.Done);
        Raise(ended);
    }

    void EndByte() {
        if (!HasDma) {
            Send(this[TXD]);
            return;
        }
        if (tx.Done < tx.Length) Send(tx.Ram?.Read(tx.Pointer + tx.Done, 1));
        tx.Done = Math.Min(tx.Done + 1, tx.Length);
        if (tx.Done < tx.Length) {
            sent.SetIn(BytePs);
        } else {
            End(tx, TXD_AMOUNT, ENDTX);
        }
    }

    void Send(uint? value) {
        if (PinIn(PSEL_TXD) == null) {
            mcu.CannotWork($"{Name} sends, but PSEL.TXD connects it to no pin.");
        } else if (value != null) {
            mcu.Serial.Send(mcu.Now, (byte)value);
        }
        Raise(TXDRDY);
    }

    // Input waits until there is room for it, as with flow control.
    bool CanTake =>
        rx.IsOn && (HasDma ? rx.Done < rx.Length : !isRxdFull) && mcu.Serial.HasInputFor(AwaitByte);

    void AwaitByte() {
        if (CanTake && !received.IsSet) received.SetIn(BytePs);
    }

    void TakeByte() {
        if (!CanTake) return;
        var value = mcu.Serial.Take();
        Raise(RXDRDY);
        if (!HasDma) {
            (this[RXD], isRxdFull) = (value, true);
            return;
        }
        rx.Ram?.Write(rx.Pointer + rx.Done, 1, value);
        if (++rx.Done == rx.Length) {
            End(rx, RXD_AMOUNT, ENDRX);
            Shortcut(5, STARTRX);
            Shortcut(6, STOPRX);
        }
        Update();
    }
}
}
