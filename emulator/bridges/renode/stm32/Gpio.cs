// A port of 16 pins, and the alternate functions that lead from pins to peripherals.
// RM0090, "General-purpose I/Os".
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu.Stm32 {
public enum Mode { Input, Output, Alternate, Analog }

public class Port : Clocked {
    const uint MODER = 0, OTYPER = 4, OSPEEDR = 8, PUPDR = 0xC, IDR = 0x10, ODR = 0x14, BSRR = 0x18,
               LCKR = 0x1C, AFRL = 0x20;

    readonly int first;

    public Port(Stm32F stm, int index)
        : base(
              stm, $"GPIO{(char)('A' + index)}", 0x40020000 + 0x400 * (uint)index,
              Gate.Ahb1(index)) {
        first = 16 * index;
        SetDefaults();
    }

    protected override bool Matters => Enumerable.Range(first, 16).Any(
        pin => mcu.Board.Wiring.UseOf(pin) != null || mcu.Board.Wiring.NamedLines.Contains(pin));

    public Mode ModeOf(int pin) => (Mode)Field(MODER, 2 * (pin - first), 2);
    public int FunctionOf(int pin) => (int)
        Field(AFRL + (uint)(pin - first) / 8 * 4, pin % 8 * 4, 4);
    public bool IsOpenDrain(int pin) => Bits.IsSet(this[OTYPER], pin - first);
    public Signal OutputOf(int pin) => Signal.Of(Bits.IsSet(this[ODR], pin - first));
    public Pull PullOf(int pin) => ModeOf(pin) == Mode.Analog
        ? Pull.None
        : Field(PUPDR, 2 * (pin - first), 2) switch {
              1 => Pull.Up,
              2 => Pull.Down,
              _ => Pull.None
          };

    public override void Reset() {
        base.Reset();
        SetDefaults();
        for (var pin = first; pin < first + 16; pin++) stm.PinMux.Reconfigure(pin);
    }

    protected override uint Read(uint offset) {
        if (offset != IDR) return this[offset];
        uint digital = 0;
        for (var index = 0; index < 16; index++)
            digital |= Bits.If(ModeOf(first + index) != Mode.Analog, 1u << index);
        return mcu.Pins.Levels(first, digital);
    }

    protected override void Write(uint offset, uint value) {
        if (offset == BSRR) (offset, value) = (ODR, this[ODR] & ~(value >> 16) | value);
        if (offset == LCKR) mcu.NotModelled("The lock of a GPIO port");
        if (offset is IDR or > AFRL + 4) return;
        var width = offset switch { MODER or OSPEEDR or PUPDR => 2, >= AFRL => 4,
                                    _ => 1 };
        if (width == 1) value &= 0xFFFF;
        var changed = this[offset] ^ value;
        this[offset] = value;
        for (var index = 0; index < Math.Min(16, 32 / width); index++) {
            if (Bits.Field(changed, width * index, width) == 0) continue;
            var pin = first + index + (offset == AFRL + 4 ? 8 : 0);
            if (offset != ODR) {
                stm.PinMux.Reconfigure(pin);
            } else if (ModeOf(pin) == Mode.Output) {
                stm.PinMux.Refresh(pin);
            } else if (Bits.IsSet(value, index)) {
                mcu.Pins.NoteVainWrite(pin);
            }
        }
    }

    // The debugger has PA13 to PA15, PB3 and PB4.
    void SetDefaults() => (this[MODER], this[OSPEEDR], this[PUPDR]) = first switch {
        0 => (0xA8000000u, 0x0C000000u, 0x64000000u),
        16 => (0x280u, 0xC0u, 0x100u),
        _ => (0u, 0u, 0u)
    };
}

// A signal is named as in the datasheet: I2C1_SDA, or TIM3_CH1.
public class PinMux {
    readonly Stm32F stm;
    readonly Wiring wiring;
    readonly Port[] ports;
    readonly ILookup<string, AlternateFunction> bySignal;
    readonly ILookup<int, AlternateFunction> byPin;
    readonly Dictionary<string, Signal> outputs = new();

    public PinMux(Stm32F stm) {
        (this.stm, wiring) = (stm, stm.Board.Wiring);
        ports = Enumerable.Range(0, stm.IsF7 ? 11 : 9)
                    .Select(index => stm.Add(new Port(stm, index)))
                    .ToArray();
        bySignal = wiring.AlternateFunctions.ToLookup(each => each.Signal);
        byPin = wiring.AlternateFunctions.ToLookup(each => each.Pin);
    }

    public Port PortOf(int pin) => ports[pin / 16];
    public IEnumerable<AlternateFunction> ChoicesFor(string signal) => bySignal[signal];
    public IEnumerable<int> PinsOf(string signal) =>
        bySignal[signal].Where(IsChosen).Select(each => each.Pin);

    public void Output(string name, Signal signal) {
        if (outputs.GetValueOrDefault(name, Signal.Released) == signal) return;
        outputs[name] = signal;
        foreach (var pin in PinsOf(name)) Refresh(pin);
    }

    public void Refresh(int pin) {
        var port = PortOf(pin);
        var signal = port.ModeOf(pin) == Mode.Output
            ? port.OutputOf(pin)
            : outputs.GetValueOrDefault(SignalOn(pin) ?? "", Signal.Released);
        stm.Pins.Set(pin, signal, port.PullOf(pin), port.IsOpenDrain(pin));
    }

    public void Reconfigure(int pin) {
        Refresh(pin);
        if (wiring.ChipPins.ContainsKey(pin)) stm.CannotWorkIfItLasts(() => WhyNoTimer(pin));
    }

    // Why no pin carries the signal.
    public string WhyNoPin(string signal) {
        var choices = bySignal[signal].ToList();
        if (choices.Find(each => wiring.BusOn(each.Pin) != null && signal.StartsWith("I2C"))
                is AlternateFunction meant)
            return WhyNot(meant);
        var names = string.Join(" or ", choices.Select(each => wiring.NameOf(each.Pin)));
        return $"It needs alternate function AF{choices[0].Number} on {names}.";
    }

    // Why a pin that could carry the signal does not.
    public string WhyNot(AlternateFunction choice) {
        var (port, name) = (PortOf(choice.Pin), wiring.NameOf(choice.Pin));
        var mode = port.ModeOf(choice.Pin);
        var state = mode switch { Mode.Alternate => $"has AF{port.FunctionOf(choice.Pin)}",
                                  Mode.Input => "is an input", Mode.Output => "is a GPIO output",
                                  _ => "is analog" };
        var clock = port.HasClock ? "" : $", and {port.Name} has no clock";
        return $"{name} needs alternate function AF{choice.Number} for that, but {state}{clock}.";
    }

    bool IsChosen(AlternateFunction choice) =>
        PortOf(choice.Pin).ModeOf(choice.Pin) == Mode.Alternate &&
        PortOf(choice.Pin).FunctionOf(choice.Pin) == choice.Number;

    string SignalOn(int pin) => byPin[pin].FirstOrDefault(IsChosen)?.Signal;

    string WhyNoTimer(int pin) {
        var port = PortOf(pin);
        if (port.ModeOf(pin) != Mode.Alternate || SignalOn(pin)?.StartsWith("TIM") == true)
            return null;
        if (port.FunctionOf(pin) is 5 or 6) return null;  // SPI, which has a finding of its own
        var timers = string.Join(
            " and ",
            byPin[pin]
                .Where(each => each.Signal.StartsWith("TIM"))
                .Select(each => $"{each.Signal} as AF{each.Number}"));
        var state = SignalOn(pin) is string signal
            ? $"AF{port.FunctionOf(pin)} gives it to {signal}"
            : $"its AF{port.FunctionOf(pin)} is no timer";
        return $"{wiring.NameOf(pin)} leads to {wiring.ChipPins[pin]}, but {state}. It has " +
            $"{(timers == "" ? "no timer" : timers)}.";
    }
}
}
