// Runs the MCU against the board, a millisecond at a time.
//
// Renode gives the CPU, the NVIC and the memory. The bridge steps the CPU itself and keeps the
// time, so Renode's own clock and threads never run, and every run is the same.
using System;
using System.IO;
using System.Text.Json;

namespace Ncpemu {
public static class Bridge {
    // The status by which launch.sh tells the bridge's end from any other end of Renode.
    const int Finished = 86;

    public static void Run() {
        try {
            var settings =
                JsonDocument.Parse(File.ReadAllBytes(Variable("NCPEMU_RENODE_SETTINGS")));
            Run(settings.RootElement);
        } catch (Exception error) {
            Fail(error.ToString());
        }
        Libc.Exit(Finished);
    }

    public static string Variable(string name) => Environment.GetEnvironmentVariable(name);

    public static void Fail(string message) {
        Console.Out.WriteLine($"bridge: {message}");
        Console.Out.Flush();
        Libc.Exit(1);
    }

    static void Run(JsonElement settings) {
        var core = new Core(settings);
        var board = new Board(settings);
        var serial = new Serial(board);
        var hasAnEnd = (Variable("NCPEMU_UNTIL_NS") ?? Variable("NCPEMU_STEPPED")) != null;
        Mcu Start(long nowPs, ResetCause cause, Mcu earlier = null) => core.McuName == "nrf52840"
            ? new Nrf52.Nrf52840(core, board, serial, nowPs, cause, (Nrf52.Nrf52840)earlier)
            : new Stm32.Stm32F(core, board, serial, nowPs, cause);

        var mcu = Start(0, core.WasPowered ? ResetCause.Pin : ResetCause.PowerOn);
        while (mcu.Now < board.LastPs) {
            if (board.Renew()) mcu.Pins.Forget();
            serial.Poll();
            var sliceEnd = (mcu.Now / Time.Ms + 1) * Time.Ms;
            mcu.RunUntil(Math.Min(sliceEnd, Math.Min(board.LeaseEndPs, board.LastPs)));
            if (mcu.Now % (10 * Time.Ms) == 0 || mcu.Reset != null) mcu.Flash.Settle();
            if (mcu.Reset is ResetCause cause) {
                board.LetGoOfAllLines(mcu.Now);
                mcu = Start(mcu.Now, cause, mcu);
            }
            board.PassTo(mcu.Now);
            if (mcu.HasHalted && !hasAnEnd && !board.HasQueued) break;
        }
        mcu.Flash.Settle();
        serial.RecordLine(mcu.Now);
        board.Close(mcu.Now);
    }
}
}
