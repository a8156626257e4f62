// The part that all I²C controllers share: START, STOP and bytes, as edges on SDA and SCL.
// Each action calls back when its last edge has passed. NXP's UM10204, section 3.1.
using System;

namespace Ncpemu {
public class I2cMaster {
    readonly Mcu mcu;
    readonly Board board;
    readonly Alarm end;
    Action then;
    // Null if the controller's pins lead to none: nothing ACKs then.
    Bus bus;
    (int Sda, int Scl)? pins;
    string name, site;
    long lowPs, highPs, queuedToPs;
    bool nextIsAddress;
    bool? isBlocked;

    public I2cMaster(Mcu mcu) {
        (this.mcu, board) = (mcu, mcu.Board);
        end = new Alarm(mcu.Scheduler, () => then());
        mcu.Pins.Changed += () => isBlocked = null;
    }

    public bool IsAtWork => end.IsSet;
    public bool IsInAByte { get; private set; }
    // From a START to its STOP.
    public bool HoldsTheBus { get; private set; }

    // Call it as firmware asks for a START. `pins` is null if the controller has none that
    // work.
    public void Prepare(string controller, (int Sda, int Scl)? pins, long periodPs, long highPs) {
        (name, this.pins, lowPs, this.highPs) = (controller, pins, periodPs - highPs, highPs);
        site = mcu.Site ?? site;
        if (!HoldsTheBus)
            bus = pins is var (sda, scl) ? board.Wiring.BusBetween(sda, scl, $"i2c{controller[^1]}")
                                         : null;
    }

    // Whether something else holds a wire low.
    public bool IsBlocked() {
        if (HoldsTheBus || bus == null) return false;
        if (isBlocked == null) {
            var wire = LowWire();
            isBlocked = wire != null;
            if (wire != null)
                mcu.Report(
                    "i2c-bus-stuck", $"{wire} is low, so {name} waits for the bus to be free.",
                    site: site);
        }
        if (isBlocked.Value) mcu.Executor.NoteInputRead();
        return isBlocked.Value;
    }

    // A controller waits for a free bus for as long as it takes.
    public void Start(Action done) {
        if (IsBlocked()) {
            Finish(mcu.Now + Time.Ms, () => Start(done));
            return;
        }
        queuedToPs = mcu.Now;
        if (HoldsTheBus) RaiseClock(sda: 1);
        Drive(lowPs, bus?.SdaLine, 0);
        Drive(highPs, bus?.SclLine, 0);
        (HoldsTheBus, nextIsAddress, isBlocked) = (true, true, null);
        Finish(queuedToPs, done);
    }

    public void Stop(Action done) {
        queuedToPs = mcu.Now;
        RaiseClock(sda: 0);
        Drive(highPs, bus?.SdaLine, 1);
        Finish(queuedToPs, () => {
            HoldsTheBus = false;
            done();
        });
    }

    public void Write(uint value, Action<bool> done) {
        if (nextIsAddress) CheckPinsFor((int)(value & 0xFF) >> 1);
        nextIsAddress = false;
        Shift(value << 1 | 1, 9, sampled: 1, levels => done(levels == 0));
    }

    public void Read(Action<uint> done) => Shift(0xFF, 8, sampled: 8, done);
    public void Acknowledge(bool ack, Action done) => Shift(
        ack ? 0u : 1u, 1, sampled: 0,
        _ => done());

    // The controller was disabled or reset, perhaps in the middle of a byte.
    public void LetGo() {
        end.Cancel();
        IsInAByte = false;
        if (HoldsTheBus && bus != null) {
            mcu.Pins.NoteEdgesOn(bus, mcu.Now);
            foreach (var line in new[] { bus.SclLine, bus.SdaLine }) {
                board.DropAfter(mcu.Now, line);
                board.Drive(mcu.Now, line, null, site);
            }
        }
        HoldsTheBus = false;
    }

    // Sends `count` bits, and gives the levels on SDA during the last `sampled` of them.
    void Shift(uint bits, int count, int sampled, Action<uint> done) {
        var levels = (1u << sampled) - 1;
        queuedToPs = mcu.Now;
        for (var index = count - 1; index >= 0; index--) {
            var bit = 1u << index;
            RaiseClock((int)(bits >> index & 1));
            if (index < sampled && bus != null) {
                board.Sample(
                    queuedToPs, bus.SdaLine,
                    seen => levels &= ~Bits.If(seen.GetProperty("level").GetInt32() == 0, bit));
            }
            Drive(highPs, bus?.SclLine, 0);
        }
        IsInAByte = true;
        Finish(queuedToPs, () => {
            IsInAByte = false;
            if (sampled > 0) board.AdvanceTo(mcu.Now);
            done(levels);
        });
    }

    void RaiseClock(int sda) {
        Drive(lowPs / 4, bus?.SdaLine, sda);
        Drive(lowPs - lowPs / 4, bus?.SclLine, 1);
    }

    void Drive(long delayPs, string line, int level) {
        queuedToPs += delayPs;
        if (line != null) board.Drive(queuedToPs, line, level, site);
    }

    void Finish(long timePs, Action action) {
        if (bus != null && HoldsTheBus) mcu.Pins.NoteEdgesOn(bus, timePs);
        then = action;
        end.SetAt(timePs);
    }

    string LowWire() {
        string low = null;
        foreach (var (wire, line) in new[] { ("SCL", bus.SclLine), ("SDA", bus.SdaLine) }) {
            board.Sample(
                mcu.Now, line,
                seen => low = seen.GetProperty("level").GetInt32() == 0 ? wire : low);
        }
        board.AdvanceTo(mcu.Now);
        return low;
    }

    // Other pins may lead to a bus that the board file leaves out, so only a chip's address
    // counts.
    void CheckPinsFor(int address) {
        if (bus != null || pins is not var (sda, scl)) return;
        var wiring = board.Wiring;
        string InWords(int first, int second) =>
            $"SDA on {wiring.NameOf(first)} and SCL on {wiring.NameOf(second)}";
        var meant = wiring.Buses.Find(each => each.ChipAddresses.Contains(address));
        if (meant?.Pins is var (itsSda, itsScl)) {
            mcu.CannotWork(
                $"{name} has {InWords(sda, scl)}, but {meant.Name} has {InWords(itsSda, itsScl)}.",
                site: site);
        } else {
            mcu.Explain($"{name} has {InWords(sda, scl)}, where the board has no bus.");
        }
    }
}
}
