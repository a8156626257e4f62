// What the board file says is on each of the MCU's pins.
using System.Collections.Generic;
using System.Linq;
using System.Text.Json;

namespace Ncpemu {
public class Bus {
    public string Name;
    // Null until a controller takes a bus to which the board file gives no pins.
    public (int Sda, int Scl)? Pins;
    public readonly HashSet<int> ChipAddresses = new();

    public string SdaLine => Connection.Quote($"{Name}_sda");
    public string SclLine => Connection.Quote($"{Name}_scl");
}

public record AlternateFunction(int Pin, int Number, string Signal);

public class Wiring {
    public readonly List<AlternateFunction> AlternateFunctions = new();
    public readonly List<Bus> Buses = new();
    // As "EN of lcd".
    public readonly Dictionary<int, string> ChipPins = new();
    public readonly HashSet<int> NamedLines = new();
    public readonly long? CrystalHz;
    readonly Dictionary<int, string> names = new();

    public Wiring(JsonElement board, JsonElement settings) {
        foreach (var each in settings.GetProperty("alternate_functions").EnumerateArray()) {
            AlternateFunctions.Add(
                new(each.GetProperty("pin").GetInt32(), each.GetProperty("number").GetInt32(),
                    each.GetProperty("signal").GetString()));
        }
        foreach (var each in settings.GetProperty("mcu").GetProperty("pin_names").EnumerateObject())
            names.TryAdd(each.Value.GetInt32(), each.Name);
        foreach (var (name, lines) in board.GetProperty("buses").EnumerateArray().Zip(
                     board.GetProperty("bus_lines").EnumerateArray())) {
            Buses.Add(new Bus { Name = name.GetString() });
            if (lines.GetArrayLength() == 2)
                Buses[^1].Pins = (lines[0].GetInt32(), lines[1].GetInt32());
        }
        foreach (var each in board.GetProperty("lines").EnumerateObject())
            NamedLines.Add(each.Value.GetInt32());
        foreach (var device in board.GetProperty("devices").EnumerateObject()) {
            foreach (var pin in device.Value.GetProperty("pins").EnumerateObject()) {
                if (pin.Value.ValueKind == JsonValueKind.Number)
                    ChipPins.TryAdd(
                        pin.Value.GetInt32(), $"{pin.Name.ToUpperInvariant()} of {device.Name}");
            }
            if (device.Value.TryGetProperty("bus", out var bus)) {
                Buses.Find(each => each.Name == bus.GetString())
                    .ChipAddresses.Add(device.Value.GetProperty("address").GetInt32());
            }
        }
        if (board.GetProperty("config").TryGetProperty("crystal", out var crystal) &&
            crystal.ValueKind == JsonValueKind.Number) {
            CrystalHz = (long)crystal.GetDouble();
        }
    }

    public bool Exists(int pin) => names.ContainsKey(pin);
    public string NameOf(int pin) => names.GetValueOrDefault(pin) ?? $"pin {pin}";
    public Bus BusOn(int pin) => Buses.Find(each => each.Pins?.Sda == pin || each.Pins?.Scl == pin);

    // What the pin leads to, as "SDA of i2c0", or null.
    public string UseOf(int pin) {
        if (BusOn(pin) is Bus bus)
            return $"{(bus.Pins.Value.Sda == pin ? "SDA" : "SCL")} of {bus.Name}";
        return ChipPins.GetValueOrDefault(pin);
    }

    // In JSON.
    public string LineOf(int pin) {
        var bus = BusOn(pin);
        if (bus == null) return pin.ToString();
        return bus.Pins.Value.Sda == pin ? bus.SdaLine : bus.SclLine;
    }

    // A bus with no pins goes to the controller of its own name, or else to the first that
    // asks.
    public Bus BusBetween(int sda, int scl, string preferred) {
        var found = Buses.Find(each => each.Pins == (sda, scl));
        if (found != null ||
            new[] { sda, scl }.Any(pin => BusOn(pin) != null || ChipPins.ContainsKey(pin)))
            return found;
        var free = Buses.FindAll(each => each.Pins == null);
        found = free.Find(each => each.Name == preferred) ?? free.FirstOrDefault();
        if (found != null) found.Pins = (sda, scl);
        return found;
    }
}
}
