// Four channels of PWM, whose values EasyDMA takes from sequences in RAM.
// nRF52840 Product Specification, "PWM".
using System;

namespace Ncpemu.Nrf52 {
public class Pwm : Block {
    const uint STOP = 4, SEQSTART = 8, NEXTSTEP = 0x10;
    const uint STOPPED = 0x104, SEQSTARTED = 0x108, SEQEND = 0x110, PWMPERIODEND = 0x118,
               LOOPSDONE = 0x11C;
    const uint MODE = 0x504, COUNTERTOP = 0x508, PRESCALER = 0x50C, DECODER = 0x510, LOOP = 0x514,
               PSEL = 0x560;
    // Of sequence 0. Those of sequence 1 are 0x20 further.
    const uint PTR = 0x520, CNT = 0x524, REFRESH = 0x528, ENDDELAY = 0x52C;
    const uint Common = 0, Grouped = 1, WaveForm = 3, ByNextStep = 0x100, FallingEdge = 0x8000;
    const int Channels = 4;

    readonly Alarm periodEnd;
    readonly uint[] values = new uint[Channels];
    bool isRunning, mustStop, mustStep;
    // The sequence that begins with the next period.
    uint? next;
    // The one that plays. After its end the last values stay, and `wordsLeft` is 0.
    uint sequence, pointer, wordsLeft, loopsLeft, top;
    Memory ram;
    long repeatsLeft, beganPs, periodPs;

    public Pwm(Nrf52840 nrf, int index, int id) : base(nrf, $"PWM{index}", id) {
        (this[COUNTERTOP], this[REFRESH], this[REFRESH + 0x20]) = (0x3FF, 1, 1);
        for (uint channel = 0; channel < Channels; channel++)
            this[PSEL + 4 * channel] = Disconnected;
        periodEnd = new Alarm(mcu.Scheduler, EndPeriod);
    }

    public override string WhyIdle => !Has(ENABLE, 1) ? $"{Name} is not enabled."
        : isRunning                                   ? null
                                                      : $"{Name} plays no sequence.";

    uint Layout => Field(DECODER, 0, 2);
    uint WordsOfAStep => Layout == Common ? 1u : Layout == Grouped ? 2u : 4u;

    public override void Update() {
        var isSteady = wordsLeft == 0 && next == null && !mustStop && !Matters(PWMPERIODEND) &&
            (Layout == WaveForm || top == Top(this[COUNTERTOP])) && periodPs == PeriodPs();
        if (!isRunning || isSteady) {
            periodEnd.Cancel();
        } else if (!periodEnd.IsSet) {
            periodEnd.SetAt(beganPs + ((mcu.Now - beganPs) / periodPs + 1) * periodPs);
        }
    }

    protected override void Trigger(uint task) {
        if (task == STOP) {
            mustStop = isRunning;
            if (!isRunning && Has(ENABLE, 1)) Raise(STOPPED);
        } else if (task == NEXTSTEP) {
            mustStep = true;
        } else if (task is SEQSTART or SEQSTART + 4) {
            Start((task - SEQSTART) / 4);
        }
    }

    protected override void Write(uint offset, uint value) {
        this[offset] = value;
        if (!Has(ENABLE, 1)) (isRunning, mustStop, next) = (false, false, null);
        if (offset is ENABLE or >= PSEL) Drive();
    }

    static uint Top(uint value) => Math.Max(3, value & 0x7FFF);
    long TickPs => Time.Of(1 << (int)Field(PRESCALER, 0, 3), Nrf52840.PeripheralHz);
    long PeriodPs() => top * TickPs * (Has(MODE, 1) ? 2 : 1);

    void Start(uint which) {
        if (!Has(ENABLE, 1)) {
            mcu.CannotWork(
                $"{Name} was started while it is not enabled, so it does nothing.",
                "Write 1 to its ENABLE.");
            return;
        }
        if (CountOf(which) == 0) return;
        CheckCountOf(which);
        if (Field(LOOP, 0, 16) > 0) CheckCountOf(1 - which);

        (next, loopsLeft, repeatsLeft) = (which, Field(LOOP, 0, 16), 0);
        if (isRunning) return;
        isRunning = true;
        mcu.CannotWorkIfItLasts(WhyNoPin);
        BeginPeriod();
    }

    uint CountOf(uint which) => Field(CNT + 0x20 * which, 0, 15);

    void CheckCountOf(uint which) {
        if (CountOf(which) % WordsOfAStep == 0) return;
        mcu.NotModelled(
            $"A SEQ[{which}].CNT of {CountOf(which)} on {Name}, whose decoder takes " +
            $"{WordsOfAStep} values a step,");
    }

    string WhyNoPin() {
        for (uint channel = 0; channel < Channels; channel++) {
            if (PinIn(PSEL + 4 * channel) != null) return null;
        }
        // With no pin it may serve as a timer.
        return isRunning && this[INTEN] == 0 && mcu.Board.Wiring.ChipPins.Count > 0
            ? $"{Name} plays a sequence, but no PSEL.OUT connects it to a pin."
            : null;
    }

    void EndPeriod() {
        Raise(PWMPERIODEND);
        if (mustStop) {
            (isRunning, mustStop, next, wordsLeft) = (false, false, null, 0);
            Drive();
            Raise(STOPPED);
        } else {
            BeginPeriod();
        }
        Update();
    }

    void BeginPeriod() {
        if (repeatsLeft > 0) {
            repeatsLeft--;
        } else if (next is uint which) {
            (sequence, next) = (which, null);
            (pointer, wordsLeft) = (this[PTR + 0x20 * which], CountOf(which));
            ram = RamFor(pointer, 2 * wordsLeft, $"SEQ[{which}].PTR");
            Raise(SEQSTARTED + 4 * which);
            LoadValues();
        } else if (wordsLeft > 0 && (mustStep || !Has(DECODER, ByNextStep))) {
            LoadValues();
        }
        top = Top(Layout == WaveForm ? values[3] : this[COUNTERTOP]);
        (beganPs, periodPs) = (mcu.Now, PeriodPs());
        Drive();
    }

    void LoadValues() {
        var words = WordsOfAStep;
        for (uint channel = 0; channel < Channels; channel++) {
            var word = channel * words / Channels;
            if (word < wordsLeft) values[channel] = ram?.Read(pointer + 2 * word, 2) ?? 0;
        }
        (pointer, wordsLeft, mustStep) =
            (pointer + 2 * words, wordsLeft - Math.Min(words, wordsLeft), false);
        repeatsLeft = Has(DECODER, ByNextStep) ? 0 : Field(REFRESH + 0x20 * sequence, 0, 24);
        if (wordsLeft == 0) EndSequence();
    }

    // It ends as its last values are loaded.
    void EndSequence() {
        Raise(SEQEND + 4 * sequence);
        Shortcut((int)sequence, STOP);
        if (loopsLeft == 0) return;
        if (!Has(DECODER, ByNextStep)) repeatsLeft += Field(ENDDELAY + 0x20 * sequence, 0, 24);
        if (sequence == 0 || --loopsLeft > 0) {
            next = 1 - sequence;
            return;
        }
        var repeats = repeatsLeft;
        Raise(LOOPSDONE);
        Shortcut(2, SEQSTART);
        Shortcut(3, SEQSTART + 4);
        Shortcut(4, STOP);
        if (next != null) repeatsLeft = repeats;
    }

    // While it is stopped, GPIO has the pins.
    void Drive() {
        for (uint channel = 0; channel < Channels; channel++) {
            var drives = isRunning && !(Layout == WaveForm && channel == 3);
            nrf.Gpio.Claim(
                (this, channel), PinIn(PSEL + 4 * channel),
                drives ? SignalOf(values[channel]) : null);
        }
    }

    // Bit 15 says whether the pin is high or low while the counter is below the value.
    Signal SignalOf(uint value) {
        var belowPs = Math.Min(value & 0x7FFF, top) * TickPs;
        var below = Has(MODE, 1) ? Signal.Pulses(periodPs, 2 * belowPs, beganPs - belowPs)
                                 : Signal.Pulses(periodPs, belowPs, beganPs);
        return (value & FallingEdge) != 0 ? below : below.Inverted();
    }
}
}
