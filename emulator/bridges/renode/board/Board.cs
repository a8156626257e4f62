// The board's side of the run. Edges and requests are queued by time and sent in that order, and
// only a sample or a new lease is waited for. docs/time.md, "Running ahead".
using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.Globalization;
using System.Linq;
using System.Text.Json;
using System.Threading;
using static Ncpemu.Connection;

namespace Ncpemu {
public class Board {
    const int MostUnanswered = 32, MostSteps = 10000;
    const long PwmRequestNs = 1000, LongestSilencePs = 20 * Time.Ms;

    public readonly Wiring Wiring;
    public readonly long LastPs = Time.Never;
    readonly Connection connection;
    readonly List<Item> queue = new();
    readonly List<string> steps = new();
    // `gpio.pwm` takes time, so it waits for a gap between the edges of other lines.
    readonly List<Item> waitingPwm = new();
    readonly HashSet<string> told = new();
    readonly Stopwatch pace = Bridge.Variable("NCPEMU_PACE") == null ? null : Stopwatch.StartNew();
    long sentNs, epoch = -1;
    int unanswered;
    string siteOfSteps;

    // An edge has no method. `Line` is in JSON.
    record Item(
        long TimePs, string Method, string Parameters, string Line = null, string Site = null,
        Action<JsonElement> Take = null);

    public Board(JsonElement settings) {
        connection = new Connection(Bridge.Variable("NCPEMU_ADDRESS"));
        var board = $"\"board\":{Quote(Bridge.Variable("NCPEMU_BOARD"))}";
        connection.Call("hello", $"\"token\":{Quote(Bridge.Variable("NCPEMU_TOKEN"))}");
        var startNs = connection.Call("clock.claim", board).GetProperty("time_ns").GetInt64();
        connection.Call("board.attach", board);
        Wiring = new Wiring(connection.Call("board.describe"), settings);
        if (Bridge.Variable("NCPEMU_UNTIL_NS") is string until)
            LastPs = ToPs(long.Parse(until) - startNs);
    }

    public long LeaseEndPs { get; private set; }
    public bool HasQueued => queue.Count > 0;

    // The time may lie ahead: an I²C master queues a whole byte as it begins.
    public void Drive(long timePs, string line, int? level, string site = null) =>
        Add(new Item(timePs, null, level?.ToString() ?? "null", line, site));

    public void Pulse(long timePs, string line, long periodPs, long highPs, string site) {
        var rates = string.Format(
            CultureInfo.InvariantCulture, "\"frequency_hz\":{0},\"duty\":{1}",
            Math.Min(1e8, (double)Time.S / periodPs), (double)highPs / periodPs);
        Add(new Item(timePs, "gpio.pwm", $"\"line\":{line},{rates}", line, site));
    }

    public void Sample(long timePs, string line, Action<JsonElement> take) =>
        Add(new Item(timePs, "gpio.get", $"\"line\":{line}", line, Take: take));

    public void Tell(long timePs, string method, string parameters, string site = null) =>
        Add(new Item(timePs, method, parameters, Site: site));

    public void TellOnce(long timePs, string method, string parameters, string site) {
        if (told.Add(parameters)) Tell(timePs, method, parameters, site);
    }

    public void Report(long timePs, string code, string message, string hint, string site) {
        var parameters = $"\"code\":\"{code}\",\"message\":{Quote(Shorten(message))}," +
            $"\"hint\":{Quote(Shorten(hint))}";
        if (code.StartsWith("firmware-")) told.Remove(parameters);  // each of these counts
        TellOnce(timePs, "findings.report", parameters, site);
    }

    public void Explain(long timePs, string message, string site) =>
        TellOnce(timePs, "firmware.cause", $"\"message\":{Quote(Shorten(message))}", site);

    // Takes back what was queued for a line.
    public void DropAfter(long timePs, string line) =>
        queue.RemoveAll(each => each.TimePs > timePs && each.Line == line);

    public void LetGoOfAllLines(long timePs) {
        queue.RemoveAll(each => each.TimePs > timePs);
        AdvanceTo(timePs);
        waitingPwm.Clear();
        told.Clear();
        Tell(timePs, "firmware.reset", "");
    }

    // Afterwards, every sample up to that time has been taken.
    public void AdvanceTo(long timePs) {
        var due = 0;
        for (; due < queue.Count && queue[due].TimePs <= timePs; due++) Send(queue[due]);
        queue.RemoveRange(0, due);
        SendPwmBefore(timePs);
        SendSteps(timePs);
        connection.Finish();
        var earlyMs = pace == null ? 0 : timePs / Time.Ms - pace.ElapsedMilliseconds;
        if (earlyMs > 1) Thread.Sleep((int)earlyMs);
    }

    // As AdvanceTo, but time in which nothing happened is sent in longer pieces.
    public void PassTo(long timePs) {
        var isQuiet =
            pace == null && waitingPwm.Count == 0 && !(HasQueued && queue[0].TimePs <= timePs);
        if (isQuiet && timePs < Math.Min(LeaseEndPs, sentNs * Time.Ns + LongestSilencePs)) {
            connection.Finish();
            if (!connection.IsRecalled && unanswered < MostUnanswered) return;
        }
        AdvanceTo(timePs);
    }

    // Takes a new lease if one is due, and says whether something outside has changed the
    // board.
    public bool Renew() {
        if (sentNs * Time.Ns < LeaseEndPs && unanswered < MostUnanswered && !connection.IsRecalled)
            return false;
        var lease = connection.Call("clock.lease");
        var leftNs =
            lease.GetProperty("until_ns").GetInt64() - lease.GetProperty("time_ns").GetInt64();
        LeaseEndPs = sentNs * Time.Ns + (leftNs > 0 ? ToPs(leftNs) : Time.Ms);
        var before = epoch;
        (epoch, unanswered) = (lease.GetProperty("epoch").GetInt64(), 0);
        return epoch != before;
    }

    public void Close(long timePs) {
        AdvanceTo(timePs);
        connection.Call("env.get");  // all that was sent has then been carried out
    }

    static long ToPs(long ns) => Math.Min(ns, Time.Never / 2 / Time.Ns) * Time.Ns;
    static string Shorten(string text) => text?.Length > 256? text[..256] : text;

    void Add(Item item) {
        var index = queue.Count;
        while (index > 0 && queue[index - 1].TimePs > item.TimePs) index--;
        queue.Insert(index, item);
    }

    void Send(Item item) {
        SendPwmBefore(item.TimePs);
        if (item.Method is null or "gpio.pwm" && waitingPwm.Count > 0)
            waitingPwm.RemoveAll(each => each.Line == item.Line);
        if (item.Method == "gpio.pwm") {
            SendSteps(item.TimePs);
            waitingPwm.Add(item);
        } else if (item.Method != null) {
            SendSteps(item.TimePs);
            Request(item.Method, item.Parameters, item.Site, item.Take);
        } else {
            if (item.Site != siteOfSteps || steps.Count == MostSteps) SendSteps(0);
            siteOfSteps = item.Site;
            steps.Add($"[{DelayUntil(item.TimePs)},{item.Line},{item.Parameters}]");
        }
    }

    void SendPwmBefore(long timePs) {
        while (waitingPwm.Count > 0 && sentNs + PwmRequestNs <= timePs / Time.Ns) {
            SendSteps(0);
            Request("gpio.pwm", waitingPwm[0].Parameters, waitingPwm[0].Site);
            waitingPwm.RemoveAt(0);
            sentNs += PwmRequestNs;
        }
    }

    void SendSteps(long untilPs) {
        var settleNs = DelayUntil(untilPs);
        if (steps.Count == 0 && settleNs == 0) return;
        Request(
            "gpio.sequence", $"\"steps\":[{string.Join(",", steps)}],\"settle_ns\":{settleNs}",
            steps.Count > 0 ? siteOfSteps : null);
        steps.Clear();
    }

    void Request(string method, string parameters, string site, Action<JsonElement> take = null) {
        connection.Send(
            method, site == null ? parameters : $"{parameters},\"site\":\"{site}\"", take);
        unanswered = take == null ? unanswered + 1 : 0;
    }

    long DelayUntil(long timePs) {
        var before = sentNs;
        sentNs = Math.Max(sentNs, timePs / Time.Ns);
        return sentNs - before;
    }
}
}
