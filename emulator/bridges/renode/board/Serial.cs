// Standard output takes what any UART sends. Standard input goes to the first that receives.
using System;
using System.Collections.Generic;
using System.Text;

namespace Ncpemu {
public class Serial {
    const int LongestLine = 200;
    // The descriptors, as launch.sh opens them.
    const int Input = 3, Output = 4;
    readonly Board board;
    readonly Queue<byte> received = new();
    readonly List<byte> line = new();
    readonly List<Action> listeners = new();
    bool inputHasEnded;

    public Serial(Board board) => this.board = board;

    public void Send(long timePs, byte value) {
        Libc.Write(Output, ref value,
                   1);  // if whoever read it has gone, that is not the verdict
        line.Add(value);
        if (value == '\n' || line.Count == LongestLine) RecordLine(timePs);
    }

    public void RecordLine(long timePs) {
        if (line.Count > 0)
            board.Tell(
                timePs, "firmware.print",
                $"\"text\":{Connection.Quote(Encoding.UTF8.GetString(line.ToArray()))}");
        line.Clear();
    }

    // `listener` is called while input waits for it.
    public void Listen(Action listener, bool isListening) {
        if (!isListening) {
            listeners.Remove(listener);
        } else if (!listeners.Contains(listener)) {
            listeners.Add(listener);
        }
    }

    public void Disconnect() => listeners.Clear();
    public bool HasInputFor(Action listener) =>
        received.Count > 0 && listeners.IndexOf(listener) == 0;
    public byte Take() => received.Dequeue();

    public void Poll() {
        if (listeners.Count == 0) return;
        if (received.Count == 0 && !inputHasEnded && Libc.IsReadable(Input)) {
            var buffer = new byte[4096];
            var count = Libc.Read(Input, buffer, buffer.Length);
            inputHasEnded = count <= 0;
            for (var index = 0; index < count; index++) received.Enqueue(buffer[index]);
        }
        if (received.Count > 0) listeners[0]();
    }
}
}
