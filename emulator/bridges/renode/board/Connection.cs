// JSON-RPC over the socket. Requests are pipelined, and only `Finish` waits.
using System;
using System.Collections.Generic;
using System.IO;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;

namespace Ncpemu {
public class Connection {
    const string Gone = "the server has gone";
    readonly Socket socket;
    readonly StreamReader lines;
    readonly StringBuilder unsent = new();
    readonly Queue<Action<JsonElement>> awaited = new();

    public Connection(string address) {
        if (address.StartsWith("unix:")) {
            socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            socket.Connect(new UnixDomainSocketEndPoint(address["unix:".Length..]));
        } else {
            var colon = address.LastIndexOf(':');
            socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            socket.Connect(address[..colon].Trim('[', ']'), int.Parse(address[(colon + 1)..]));
        }
        lines = new StreamReader(new NetworkStream(socket));
    }

    // Whether another client waits for the lease.
    public bool IsRecalled { get; private set; }

    public static string Quote(string text) => text == null ? "null"
                                                            : $"\"{JsonEncodedText.Encode(text)}\"";

    // `parameters` is the inside of a JSON object. With no `take`, there is no reply.
    public void Send(string method, string parameters, Action<JsonElement> take = null) {
        unsent.Append(take == null ? "{" : "{\"id\":1,");
        unsent.Append(
            $"\"jsonrpc\":\"2.0\",\"method\":\"{method}\",\"params\":{{{parameters}}}}}\n");
        if (take != null) awaited.Enqueue(take);
    }

    public JsonElement Call(string method, string parameters = "") {
        JsonElement result = default;
        Send(method, parameters, reply => result = reply);
        Finish();
        return result;
    }

    public void Finish() {
        try {
            if (unsent.Length > 0) socket.Send(Encoding.UTF8.GetBytes(unsent.ToString()));
            unsent.Clear();
            while (awaited.Count > 0 || socket.Poll(0, SelectMode.SelectRead)) Receive();
        } catch (Exception error) when (error is SocketException or IOException) {
            Bridge.Fail(Gone);
        }
    }

    void Receive() {
        var message =
            JsonDocument.Parse(lines.ReadLine() ?? throw new IOException(Gone)).RootElement;
        if (message.TryGetProperty("error", out var error)) {
            Bridge.Fail(error.GetProperty("message").GetString());
        } else if (message.TryGetProperty("result", out var result)) {
            IsRecalled &= !result.TryGetProperty("until_ns", out _);
            awaited.Dequeue()(result);
        } else {
            IsRecalled = true;
        }
    }
}
}
