// Ports P0 and P1, and which peripheral has each pin. nRF52840 Product Specification, "GPIO".
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu.Nrf52 {
public class Gpio : Peripheral {
    public const int PinCount = 48;
    // P1's registers are this far behind those of P0.
    const uint P1 = 0x300;
    const uint OUT = 0x504, OUTSET = 0x508, OUTCLR = 0x50C, IN = 0x510, DIR = 0x514, DIRSET = 0x518,
               DIRCLR = 0x51C;
    const uint LATCH = 0x520, DETECTMODE = 0x524, PIN_CNF = 0x700;
    const uint OUTPUT = 1, DISCONNECT = 2;

    readonly Nrf52840 nrf;
    readonly uint[] configs = Enumerable.Repeat(DISCONNECT, 64).ToArray();
    // Peripherals override GPIO. The latest claim to a pin wins.
    readonly List<(object Owner, int Pin, Signal Signal)> claims = new();
    readonly uint[] sensing = new uint[2];
    bool detect;

    public Gpio(Nrf52840 nrf) : base(nrf, "GPIO", 0x50000000, 0x1000) {
        this.nrf = nrf;
        mcu.Pins.Changed += Sense;
    }

    public event Action Detected;

    // With no pin or no signal, the owner gives up the one that it has.
    public void Claim(object owner, int? pin, Signal signal) {
        var index = claims.FindIndex(each => each.Owner.Equals(owner));
        var before = index < 0 ? (int?)null : claims[index].Pin;
        if (signal == null) pin = null;
        if (index >= 0 && pin == before) {
            if (claims[index].Signal == signal) return;
            claims[index] = (owner, pin.Value, signal);
        } else {
            if (index >= 0) claims.RemoveAt(index);
            if (pin != null) claims.Add((owner, pin.Value, signal));
            if (before != null) Refresh(before.Value);
        }
        if (pin != null) Refresh(pin.Value);
    }

    public void DropAllClaims() {
        claims.Clear();
        Refresh(Enumerable.Range(0, PinCount).ToArray());
        Sense();
    }

    // Why a pin serves neither GPIO nor a peripheral, or null.
    public string WhyReserved(int pin) => pin switch {
        0 or 1 when nrf.Clock.LowCrystalRuns => "the 32 kHz crystal has it",
        9 or 10 when nrf.HasNfcPins =>
            "it is an NFC pin until UICR frees it, as CONFIG_NFCT_PINS_AS_GPIOS does",
        18 when nrf.HasResetPin => "UICR makes it the reset pin",
        _ => null,
    };

    public void Refresh(params int[] pins) {
        foreach (var pin in pins) {
            var config = configs[pin];
            var signal = (config & OUTPUT) != 0
                ? Signal.Of(Bits.IsSet(this[OUT + PortOf(pin)], pin % 32))
                : Signal.Released;
            foreach (var claim in claims) signal = claim.Pin == pin ? claim.Signal : signal;
            var drive = Bits.Field(config, 8, 3);
            if (drive is 4 or 5 && signal == Signal.Low) signal = Signal.Released;  // D0S1, D0H1
            if (signal != Signal.Released && WhyReserved(pin) is string why) {
                var message = $"{mcu.Board.Wiring.NameOf(pin)} drives nothing, since {why}.";
                if (mcu.Board.Wiring.UseOf(pin) != null) mcu.CannotWork(message);
                signal = Signal.Released;
            }
            var pull = Bits.Field(config, 2, 2) switch {
                1 => Pull.Down,
                3 => Pull.Up,
                _ => Pull.None
            };
            mcu.Pins.Set(pin, signal, pull, isOpenDrain: drive >= 6);
        }
    }

    public override uint Kept(uint offset) => Split(offset).Register is OUT or DIR or >= PIN_CNF
        ? Read(offset)
        : 0;

    protected override uint Read(uint offset) {
        var (port, first, register) = Split(offset);
        if (register == LATCH) mcu.Executor.NoteInputRead();
        return register switch {
            OUTSET or OUTCLR => this[OUT + port],
            IN => mcu.Pins.Levels(
                first,
                Where(first, pin => (configs[pin] & DISCONNECT) == 0 && WhyReserved(pin) == null)),
            DIR or DIRSET or DIRCLR => Where(first, pin => (configs[pin] & OUTPUT) != 0),
            >= PIN_CNF and < PIN_CNF +
                    0x80 => configs[first + (register - PIN_CNF) / 4],
            _ => this[offset],
        };
    }

    protected override void Write(uint offset, uint value) {
        var (port, first, register) = Split(offset);
        if (register is OUT or OUTSET or OUTCLR) {
            var before = this[OUT + port];
            this[OUT + port] = register == OUT ? value
                : register == OUTSET           ? before | value
                                               : before & ~value;
            foreach (var pin in PinsIn(first, before ^ this[OUT + port])) Output(pin);
        } else if (register is DIR or DIRSET or DIRCLR) {
            foreach (var pin in PinsIn(first, register == DIR ? uint.MaxValue : value)) {
                configs[pin] = configs[pin] & ~OUTPUT |
                    Bits.If(register != DIRCLR && Bits.IsSet(value, pin % 32), OUTPUT);
                Refresh(pin);
            }
        } else if (register is >= PIN_CNF and < PIN_CNF + 0x80) {
            var pin = first + (int)(register - PIN_CNF) / 4;
            configs[pin] = value & 0x3070F;
            sensing[first / 32] = Where(
                first, each => Bits.IsSet(configs[each], 17) && (configs[each] & DISCONNECT) == 0);
            if (pin < PinCount) Refresh(pin);
            Sense();
        } else if (register is LATCH or DETECTMODE) {
            this[offset] = register == LATCH ? this[offset] & ~value : value;
            // A latch that stays set gives DETECT a new edge.
            if (register == LATCH && Has(DETECTMODE + port, 1)) detect = false;
            Sense();
        }
    }

    static uint PortOf(int pin) => pin < 32 ? 0 : P1;

    static (uint Port, int FirstPin, uint Register)
        Split(uint offset) => offset < 0x800 ? (0u, 0, offset) : (P1, 32, offset - P1);

    static IEnumerable<int> PinsIn(int first, uint mask) {
        for (var pin = first; pin < Math.Min(first + 32, PinCount); pin++) {
            if (Bits.IsSet(mask, pin - first)) yield return pin;
        }
    }

    static uint Where(int first, Func<int, bool> holds) =>
        PinsIn(first, uint.MaxValue)
            .Aggregate(0u, (mask, pin) => mask | Bits.If(holds(pin), 1u << pin - first));

    void Output(int pin) {
        if ((configs[pin] & OUTPUT) == 0 && Bits.IsSet(this[OUT + PortOf(pin)], pin % 32))
            mcu.Pins.NoteVainWrite(pin);
        Refresh(pin);
    }

    void Sense() {
        var before = detect;
        detect = false;
        for (var first = 0; first < PinCount; first += 32) {
            var (port, mask) = (PortOf(first), sensing[first / 32]);
            var met = mask == 0 ? 0
                                : (mcu.Pins.Levels(first, mask) ^
                                   Where(first, pin => Bits.IsSet(configs[pin], 16))) &
                    mask;
            this[LATCH + port] |= met;
            detect |= (Has(DETECTMODE + port, 1) ? this[LATCH + port] : met) != 0;
        }
        if (detect && nrf.Clock.IsOff) mcu.RequestReset(ResetCause.WakeUp, null);
        if (detect && !before) Detected?.Invoke();
    }
}
}
