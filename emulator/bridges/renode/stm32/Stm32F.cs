// The peripherals of the STM32F407 and the STM32F746, with their addresses and interrupts.
// Files in this folder cite the F407's manual, RM0090. The F746's, RM0385, has the same chapters.
// These facts are from "Memory map" and "Interrupts and events".
namespace Ncpemu.Stm32 {
public class Stm32F : Mcu {
    const uint Apb1 = 0x40000000, Apb2 = 0x40010000, Ahb1 = 0x40020000;

    public readonly Rcc Rcc;
    public readonly FlashInterface FlashInterface;
    public readonly Power Power;
    public readonly PinMux PinMux;
    public readonly Dma[] Dmas;

    public Stm32F(Core core, Board board, Serial serial, long nowPs, ResetCause cause)
        : base(core, board, serial, nowPs) {
        System.ReferenceDivider = 8;
        FlashInterface = Add(new FlashInterface(this));
        Rcc = Add(new Rcc(this, cause));
        PinMux = new PinMux(this);
        Dmas = new[] {
            Add(new Dma(
                this, 1, Ahb1 + 0x6000, Gate.Ahb1(21), new[] { 11, 12, 13, 14, 15, 16, 17, 47 })),
            Add(new Dma(
                this, 2, Ahb1 + 0x6400, Gate.Ahb1(22), new[] { 56, 57, 58, 59, 60, 68, 69, 70 })),
        };
        Add(new Exti(this, Add(new Syscfg(this))));
        Add(new IndependentWatchdog(this));
        Add(new WindowWatchdog(this));
        Power = Add(new Power(this));
        Add(new Rng(this));
        Add(new Signature(this));
        Add(new DebugUnit(this));
        if (IsF7) {
            AddWhatOnlyTheF7Has();
        } else {
            Add(new Crc(this));
            Add(new BitBand(this, 0x20000000));
            Add(new BitBand(this, 0x40000000));
            Add(new Absent(this, "I2S2ext", Apb1 + 0x3400, 0x400));
            Add(new Absent(this, "I2S3ext", Apb1 + 0x4000, 0x400));
        }
        AddControllers();
        AddTimers();
        AddUnmodelled();
    }

    public bool IsF7 => Core.IsCortexM7;

    public override void FallAsleep() {
        if (System.SleepsDeeply) NotModelled("Stop or Standby mode");
    }

    // A DMA route is the controller, the stream and the channel. "DMA1 request mapping".
    void AddControllers() {
        AddI2c(1, irq: 31, rx: "1.0.1 1.5.1", tx: "1.6.1 1.7.1");
        AddI2c(2, irq: 33, rx: "1.2.7 1.3.7", tx: "1.7.7");
        AddI2c(3, irq: 72, rx: IsF7 ? "1.1.1 1.2.3" : "1.2.3", tx: "1.4.3");
        AddUsart("USART1", Apb2 + 0x1000, 37, rx: "2.2.4 2.5.4", tx: "2.7.4");
        AddUsart("USART2", Apb1 + 0x4400, 38, rx: "1.5.4", tx: "1.6.4");
        AddUsart("USART3", Apb1 + 0x4800, 39, rx: "1.1.4", tx: "1.3.4 1.4.7");
        AddUsart("UART4", Apb1 + 0x4C00, 52, rx: "1.2.4", tx: "1.4.4");
        AddUsart("UART5", Apb1 + 0x5000, 53, rx: "1.0.4", tx: "1.7.4");
        AddUsart("USART6", Apb2 + 0x1400, 71, rx: "2.1.5 2.2.5", tx: "2.6.5 2.7.5");
    }

    void AddI2c(int number, int irq, string rx, string tx) => Add<Peripheral>(
        IsF7 ? new I2cOfF7(this, number, irq, rx, tx) : new I2cOfF4(this, number, irq, rx, tx));

    void AddUsart(string name, uint address, int irq, string rx, string tx) =>
        Add(IsF7 ? new UsartOfF7(this, name, address, irq, rx, tx)
                 : new Usart(this, name, address, irq, rx, tx));

    void AddSpi(int number, uint address) =>
        Add(new Unmodelled(this, $"SPI{number}", address, 0x400, (0, 0x40), (0x1C, 0x400)));

    void AddWhatOnlyTheF7Has() {
        AddI2c(4, irq: 95, rx: "1.2.2", tx: "1.5.2");
        AddUsart("UART7", Apb1 + 0x7800, 82, rx: "1.3.5", tx: "1.1.5");
        AddUsart("UART8", Apb1 + 0x7C00, 83, rx: "1.6.5", tx: "1.0.5");
        AddSpi(4, Apb2 + 0x3400);
        AddSpi(5, Apb2 + 0x5000);
        AddSpi(6, Apb2 + 0x5400);
        Add(new Unmodelled(this, "CRC", Ahb1 + 0x3000, 0x400, (0, uint.MaxValue)));
        Add(new Absent(this, "LPTIM1", Apb1 + 0x2400, 0x400));
        Add(new Absent(this, "SPDIFRX", Apb1 + 0x4000, 0x400));
        Add(new Absent(this, "CEC", Apb1 + 0x6C00, 0x400));
        Add(new Absent(this, "SAI", Apb2 + 0x5800, 0x800));
        Add(new Absent(this, "LTDC", Apb2 + 0x6800, 0x400));
        Add(new Absent(this, "DMA2D", Ahb1 + 0xB000, 0xC00));
        Add(new Absent(this, "QUADSPI", 0x90000000, 0x10000000));
        Add(new Absent(this, "QUADSPI", 0xA0001000, 0x1000));
        Add(new Absent(this, "FMC", 0xC0000000, 0x20000000));
    }

    void AddTimers() {
        Add(new Timer(this, 1, Apb2, channels: 4, irq: 25, compareIrq: 27));
        Add(new Timer(this, 8, Apb2 + 0x400, channels: 4, irq: 44, compareIrq: 46));
        var others = new(int Number, uint Address, int Channels, int Irq)[] {
            (2, Apb1, 4, 28),           (3, Apb1 + 0x400, 4, 29),   (4, Apb1 + 0x800, 4, 30),
            (5, Apb1 + 0xC00, 4, 50),   (6, Apb1 + 0x1000, 0, 54),  (7, Apb1 + 0x1400, 0, 55),
            (9, Apb2 + 0x4000, 2, 24),  (10, Apb2 + 0x4400, 1, 25), (11, Apb2 + 0x4800, 1, 26),
            (12, Apb1 + 0x1800, 2, 43), (13, Apb1 + 0x1C00, 1, 44), (14, Apb1 + 0x2000, 1, 45),
        };
        foreach (var (number, address, channels, irq) in others)
            Add(new Timer(this, number, address, channels, irq, irq));
    }

    // A finding comes with the bit that sets each to work: its offset and its mask.
    void AddUnmodelled() {
        AddSpi(1, Apb2 + 0x3000);
        AddSpi(2, Apb1 + 0x3800);
        AddSpi(3, Apb1 + 0x3C00);
        for (uint index = 0; index < 3; index++)
            Add(new Unmodelled(
                this, $"ADC{index + 1}", Apb2 + 0x2000 + 0x100 * index, 0x100, (8, 1)));
        Add(new Peripheral(this, "the ADCs' common part", Apb2 + 0x2300, 0x100));
        Add(new Unmodelled(this, "DAC", Apb1 + 0x7400, 0x400, (0, 0x10001)));
        Add(new BackupRegisters(this));
        var absent = new(string Name, uint Address, uint Size)[] {
            ("RTC", Apb1 + 0x2800, 0x400),
            ("CAN1", Apb1 + 0x6400, 0x400),
            ("CAN2", Apb1 + 0x6800, 0x400),
            (IsF7 ? "SDMMC1" : "SDIO", Apb2 + 0x2C00, 0x400),
            ("Ethernet", Ahb1 + 0x8000, 0x1400),
            ("USB OTG HS", 0x40040000, 0x40000),
            ("USB OTG FS", 0x50000000, 0x40000),
            ("DCMI", 0x50050000, 0x400),
            (IsF7 ? "FMC" : "FSMC", 0x60000000, 0x40001000),
            ("The system memory", IsF7 ? 0x1FF00000u : 0x1FFF0000u, IsF7 ? 0xF420u : 0x7A10u),
            ("The block of option bytes", IsF7 ? 0x1FFF0000u : 0x1FFFC000u, 0x20),
        };
        foreach (var (name, address, size) in absent) Add(new Absent(this, name, address, size));
    }
}
}
