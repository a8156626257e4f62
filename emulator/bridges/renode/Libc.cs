// .NET cannot ask whether a descriptor has input, and its own exit runs Renode's slow clean-up.
using System.Runtime.InteropServices;

namespace Ncpemu {
static class Libc {
    const short POLLIN = 1;

    public static bool IsReadable(int descriptor) {
        var request = new PollRequest { Descriptor = descriptor, Events = POLLIN };
        return Poll(ref request, 1, 0) > 0;
    }

    [DllImport("libc", EntryPoint = "read")]
    public static extern nint Read(int descriptor, byte[] buffer, nint count);

    [DllImport("libc", EntryPoint = "write")]
    public static extern nint Write(int descriptor, ref byte first, nint count);

    [DllImport("libc", EntryPoint = "_exit")]
    public static extern void Exit(int status);

    [DllImport("libc", EntryPoint = "poll")]
    static extern int Poll(ref PollRequest request, nint count, int timeoutMs);

    struct PollRequest {
        public int Descriptor;
        public short Events, ReturnedEvents;
    }
}
}
