// Finds a handler that leaves its flag set. The CPU then enters it again at once, for ever.
using System.Collections.Generic;

namespace Ncpemu {
public class StuckInterrupts {
    const long LongestPs = 100 * Time.Ms;

    readonly Mcu mcu;
    // For each exception, when its handler first returned with the request still raised.
    readonly Dictionary<uint, long> sincePs = new();

    public StuckInterrupts(Mcu mcu) => this.mcu = mcu;

    public void Forget(uint exception) => sincePs.Remove(exception);

    public void NoteReturnWhileRaised(uint exception) {
        sincePs.TryAdd(exception, mcu.Now);
        if (mcu.Now - sincePs[exception] < LongestPs) return;
        var handler = mcu.Core.Peek(mcu.Core.Cpu.VectorTableOffset + 4 * exception) & ~1u;
        mcu.Halt(
            $"The main program has not run for {LongestPs / Time.Ms} ms, since the CPU keeps " +
                $"entering the handler of {mcu.System.NameOf(exception)}.",
            "Clear the flag or the event in the handler, or disable that interrupt.",
            mcu.Core.CallStack.TokenOf(handler));
    }
}
}
