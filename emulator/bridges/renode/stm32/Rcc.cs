// The clock tree, and the flags that say why the MCU was reset.
// RM0090, "Reset and clock control"; the limits are the datasheet's.
using System;
using System.Collections.Generic;

namespace Ncpemu.Stm32 {
public class Rcc : Peripheral {
    const uint CR = 0, PLLCFGR = 4, CFGR = 8, CIR = 0xC, AHB1RSTR = 0x10, APB2RSTR = 0x24,
               AHB1ENR = 0x30, BDCR = 0x70, CSR = 0x74, PLLI2SCFGR = 0x84;
    // Of the F7 alone.
    const uint DCKCFGR1 = 0x8C, DCKCFGR2 = 0x90, PLLSAION = 1 << 28, PLLSAIRDY = 1 << 29,
               TIMPRE = 1 << 24;
    const uint HSION = 1, HSIRDY = 2, HSEON = 1 << 16, HSERDY = 1 << 17, PLLON = 1 << 24,
               PLLRDY = 1 << 25, PLLI2SON = 1 << 26, PLLI2SRDY = 1 << 27;
    const uint PLLSRC = 1 << 22, SWS = 0xC, RMVF = 1 << 24, ResetFlags = 0xFE000000;
    const uint Hsi = 0, Hse = 1, Pll = 2;
    const long MHz = 1_000_000, HsiHz = 16 * MHz, LseHz = 32768;
    const string Outcome = "The MCU may then fail, which is not modelled.";

    static readonly int[] AhbDividers = { 1, 1, 1, 1, 1, 1, 1, 1, 2, 4, 8, 16, 64, 128, 256, 512 };

    readonly Stm32F stm;
    readonly List<Clocked> peripherals = new();
    readonly Alarm hseReady, pllReady;

    public Rcc(Stm32F stm, ResetCause cause) : base(stm, "RCC", 0x40023800, 0x400) {
        this.stm = stm;
        (this[CR], this[PLLCFGR], this[AHB1ENR], this[PLLI2SCFGR]) =
            (0x83, 0x24003010, 1 << 20, 0x20003000);
        // Every reset pulls the reset pin low.
        var flags = 1u << 26 |
            cause switch { ResetCause.PowerOn => 5u << 25, ResetCause.Software => 1u << 28,
                           ResetCause.Watchdog => 1u << 29, ResetCause.WindowWatchdog => 1u << 30,
                           _ => 0u };
        this[CSR] = mcu.Core.Retained[Base + CSR] =
            mcu.Core.Retained.GetValueOrDefault(Base + CSR) | flags;
        hseReady = new Alarm(mcu.Scheduler, () => BecomeReady(HSERDY));
        pllReady = new Alarm(mcu.Scheduler, () => BecomeReady(PLLRDY));
        mcu.SetClocks(HsiHz);
    }

    public override string WhyIdle {
        get {
            if (hseReady.IsSet || pllReady.IsSet) return null;
            if (Has(CR, HSEON) && !Has(CR, HSERDY))
                return "The board file has no crystal for the HSE.";
            return Has(CR, PLLON) && !Has(CR, PLLRDY) ? "The PLL's source is off."
                                                      : "No oscillator is starting.";
        }
    }

    uint Source => Field(CFGR, 2, 2);
    long HseHz => mcu.Board.Wiring.CrystalHz ?? 0;
    long PllSourceHz => Has(PLLCFGR, PLLSRC) ? HseHz : HsiHz;
    long VcoHz =>
        Field(PLLCFGR, 0, 6) < 2 ? 0 : PllSourceHz * Field(PLLCFGR, 6, 9) / Field(PLLCFGR, 0, 6);
    long SystemHz => Source switch { Hsi => HsiHz, Hse => HseHz,
                                     _ => VcoHz / (2 * Field(PLLCFGR, 16, 2) + 2) };

    long AhbHz => SystemHz / AhbDividers[Field(CFGR, 4, 4)];

    public void Feed(Clocked peripheral) => peripherals.Add(peripheral);
    public bool IsOn(Gate gate) => Bits.IsSet(this[gate.Register], gate.Bit);
    public bool IsInReset(Gate gate) =>
        Bits.IsSet(this[gate.Register - AHB1ENR + AHB1RSTR], gate.Bit);
    public long HzOf(Gate gate) => AhbHz >> ShiftOf(gate.Bus);
    public long TimerHzOf(Gate gate) =>
        Math.Min(AhbHz, HzOf(gate) * (stm.IsF7 && Has(DCKCFGR1, TIMPRE) ? 4 : 2));

    // Of a USART or an I²C of the F7, which has the `index`th pair of bits in DCKCFGR2.
    public long KernelHzOf(Gate gate, int index) => Field(DCKCFGR2, 2 * index, 2) switch {
        0 => HzOf(gate),
        1 => SystemHz,
        2 => HsiHz,
        _ => LseHz
    };

    public void CheckLimits() {
        mcu.ReportIfItLasts(
            "not-modelled", BrokenLimit,
            "Check the board file's crystal, the PLL's factors and the prescalers.",
            gracePs: 100 * Time.Us);
        // From 2.7 V up, the flash needs a cycle for each 30 MHz, from the very next fetch.
        var (needed, given) = ((AhbHz - 1) / (30 * MHz), stm.FlashInterface.WaitStates);
        if (given < needed)
            mcu.Report(
                "not-modelled",
                $"At {AhbHz / 1e6:0.###} MHz the flash needs {needed} wait states, and " +
                    $"FLASH_ACR gives {given}. {Outcome}",
                "Check the board file's crystal, and set FLASH_ACR before the clock rises.");
    }

    protected override void Write(uint offset, uint value) {
        switch (offset) {
            case CR:
                Switch(value);
                break;
            case PLLCFGR:
                if (!Has(CR, PLLON)) this[offset] = value;
                break;
            case CFGR:
                this[offset] = value & ~SWS | this[offset] & SWS;
                break;
            case CIR:
                if ((value & 0x3F00) != 0) mcu.NotModelled("The RCC's interrupt");
                break;
            case BDCR:
                this[offset] = value & ~2u | (value & 1) << 1;  // LSERDY
                break;
            case CSR:
                var flags = mcu.Core.Retained[Base + CSR] =
                    Bits.If((value & RMVF) == 0, this[offset] & ResetFlags);
                this[offset] = flags | (value & 1) * 3;  // LSION and LSIRDY
                break;
            default:
                this[offset] = value;
                if (offset is >= AHB1RSTR and <= APB2RSTR)
                    peripherals.FindAll(each => IsInReset(each.Gate)).ForEach(each => each.Reset());
                break;
        }
        Update();
    }

    int ShiftOf(string bus) {
        var divider = bus switch { "APB1" => Field(CFGR, 10, 3), "APB2" => Field(CFGR, 13, 3),
                                   _ => 0u };
        return divider < 4 ? 0 : (int)divider - 3;
    }

    // An oscillator that the CPU runs on cannot be stopped.
    void Switch(uint value) {
        var ofThePll = Has(PLLCFGR, PLLSRC) ? HSEON : HSION;
        value |= Source switch { Hsi => HSION, Hse => HSEON,
                                 _ => PLLON | ofThePll };
        // Each flag is the bit above its switch.
        var ready = (value & (HSION | PLLI2SON | PLLSAION)) << 1 |
            this[CR] & (value & (HSEON | PLLON)) << 1;
        this[CR] = value & ~(HSIRDY | HSERDY | PLLRDY | PLLI2SRDY | PLLSAIRDY) | ready;
        if (Has(CR, HSEON) && HseHz == 0) {
            mcu.CannotWork(
                "The program starts the HSE, but the board file has no crystal, so it " +
                    "never gets ready.",
                "Add the board's, as in `crystal: 8 MHz`.");
        }
    }

    void BecomeReady(uint flag) {
        this[CR] |= flag;
        Update();
    }

    void Update() {
        Await(hseReady, Has(CR, HSEON) && !Has(CR, HSERDY) && HseHz > 0, 2 * Time.Ms);
        var pllCanLock = Has(CR, Has(PLLCFGR, PLLSRC) ? HSERDY : HSIRDY) && VcoHz > 0;
        Await(pllReady, Has(CR, PLLON) && !Has(CR, PLLRDY) && pllCanLock, 100 * Time.Us);
        var chosen = Field(CFGR, 0, 2);
        if (Has(CR,
                chosen switch { Hsi => HSIRDY, Hse => HSERDY, Pll => PLLRDY,
                                _ => 0 }))
            this[CFGR] = this[CFGR] & ~SWS | chosen << 2;
        mcu.SetClocks(AhbHz);
        peripherals.ForEach(each => each.Update());
        CheckLimits();
    }

    static void Await(Alarm alarm, bool isStarting, long takesPs) {
        if (!isStarting) {
            alarm.Cancel();
        } else if (!alarm.IsSet) {
            alarm.SetIn(takesPs);
        }
    }

    string BrokenLimit() {
        var clocks = new List<(string Name, long Hz, long Least, long Most)>();
        if (Source == Pll) {
            clocks.Add(("The PLL's input", PllSourceHz / Field(PLLCFGR, 0, 6), 950_000, 2_100_000));
            clocks.Add(("The PLL's VCO", VcoHz, 100 * MHz, 432 * MHz));
        }
        var (fastest, without) = (168 * MHz, "");
        if (stm.IsF7)
            (fastest, without) =
                stm.Power.IsInOverDrive ? (216 * MHz, "") : (180 * MHz, ", with no over-drive,");
        clocks.Add(($"SYSCLK{without}", SystemHz, 0, fastest));
        clocks.Add(($"APB1{without}", AhbHz >> ShiftOf("APB1"), 0, fastest / 4));
        clocks.Add(($"APB2{without}", AhbHz >> ShiftOf("APB2"), 0, fastest / 2));
        foreach (var (name, hz, least, most) in clocks) {
            if (hz > most)
                return $"{name} runs at {hz / 1e6:0.###} MHz, above its limit of {most / 1e6} MHz. " +
                    $"{Outcome}";
            if (hz < least)
                return $"{name} runs at {hz / 1e6:0.###} MHz, below its limit of {least / 1e6} " +
                    $"MHz. {Outcome}";
        }
        return null;
    }
}
}
