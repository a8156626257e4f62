// Eight streams that move data for peripherals. RM0090, "DMA controller".
using System;
using System.Collections.Generic;
using System.Linq;

namespace Ncpemu.Stm32 {
// A peripheral's wish for a transfer, and the streams that can hear it.
public class DmaRequest {
    public readonly string Name;
    public readonly uint Address;
    public readonly bool IsToPeripheral;
    public readonly(int Dma, int Stream, int Channel)[] Routes;
    readonly Stm32F stm;
    readonly Func<bool> isRaised;
    readonly Alarm turn;

    public DmaRequest(Stm32F stm, string name, uint address, string routes, Func<bool> isRaised) {
        (this.stm, Name, Address, this.isRaised) = (stm, name, address, isRaised);
        IsToPeripheral = name.EndsWith("TX");
        Routes = routes.Split(' ')
                     .Select(each => (each[0] - '0', each[2] - '0', each[4] - '0'))
                     .ToArray();
        turn = new Alarm(stm.Scheduler, () => {
            if (isRaised()) Stream?.Transfer();
        });
        foreach (var dma in stm.Dmas) dma.Requests.Add(this);
    }

    // The one that serves it just now, or null.
    public Dma.Stream Stream =>
        Routes.Select(route => stm.Dmas[route.Dma - 1].StreamOn(route.Stream, route.Channel))
            .FirstOrDefault(each => each != null);

    public void Update() {
        const int Cycles = 6;
        if (!turn.IsSet && isRaised()) turn.SetIn(Time.Of(Cycles, stm.CpuHz));
    }
}

public class Dma : Clocked {
    const uint LISR = 0, HISR = 4, LIFCR = 8, HIFCR = 0xC, FirstStream = 0x10, StreamSize = 0x18;
    // Of each stream.
    const uint CR = 0, NDTR = 4, PAR = 8, M0AR = 0xC, M1AR = 0x10, FCR = 0x14;
    const uint EN = 1, Interrupts = 0x1E, CIRC = 1 << 8, PINC = 1 << 9, MINC = 1 << 10,
               DBM = 1 << 18, CT = 1 << 19;
    const uint TEIF = 8, HTIF = 0x10, TCIF = 0x20;
    const uint ToPeripheral = 1, MemoryToMemory = 2;

    public readonly List<DmaRequest> Requests = new();
    readonly int number;
    readonly Stream[] streams;

    public Dma(Stm32F stm, int number, uint address, Gate gate, int[] irqs)
        : base(stm, $"DMA{number}", address, gate) {
        this.number = number;
        streams = irqs.Select((irq, index) => new Stream(this, index, irq)).ToArray();
        Reset();
    }

    public override bool WorksByItself => streams.Any(each => each.IsEnabled);

    public Stream StreamOn(int stream, int channel) => HasClock && streams[stream].IsEnabled
            && streams[stream].Channel == channel
        ? streams[stream]
        : null;

    public override void Reset() {
        base.Reset();
        for (uint index = 0; index < streams.Length; index++)
            this[FirstStream + StreamSize * index + FCR] = 0x21;
    }

    public override void Update() {
        foreach (var each in streams) each.UpdateInterrupt();
        foreach (var each in Requests) each.Update();
    }

    protected override void Write(uint offset, uint value) {
        if (offset is LIFCR or HIFCR) {
            this[offset - LIFCR] &= ~value;
        } else if (offset >= FirstStream && offset < FirstStream + StreamSize * streams.Length) {
            streams[(offset - FirstStream) / StreamSize].Write(
                (offset - FirstStream) % StreamSize, value);
        }
    }

    // The FIFO changes when memory is read, and not what arrives, so it is left out.
    public class Stream {
        readonly Dma dma;
        readonly int index, irq;
        uint total;
        string site;

        public Stream(Dma dma, int index, int irq) => (this.dma, this.index, this.irq) =
            (dma, index, irq);

        public bool IsEnabled => (this[CR] & EN) != 0;
        public uint Channel => Bits.Field(this[CR], 25, 3);
        public uint Left => this[NDTR];

        string Name => $"{dma.Name} stream {index}";
        uint Direction => Bits.Field(this[CR], 6, 2);
        uint FlagRegister => index < 4 ? LISR : HISR;
        int FlagShift => index % 2 * 6 + index % 4 / 2 * 16;

        uint this[uint register] {
            get => dma[FirstStream + StreamSize * (uint)index + register];
            set => dma[FirstStream + StreamSize * (uint)index + register] = value;
        }

        // While it is enabled, most of its settings are locked.
        public void Write(uint register, uint value) {
            if (!IsEnabled) {
                this[register] = register == NDTR ? value & 0xFFFF : value;
                if (IsEnabled) Start();
            } else if (register == CR) {
                this[CR] = this[CR] & ~(EN | Interrupts) | value & (EN | Interrupts);
                if (!IsEnabled) Flag(TCIF);
            } else if (register is M0AR or M1AR && (this[CR] & DBM) != 0) {
                this[register] = value;
            }
        }

        // Each enable bit is one below its flag.
        public void UpdateInterrupt() => dma.mcu.System.SetInterrupt(
            irq, this, (dma[FlagRegister] >> FlagShift & (this[CR] & Interrupts) << 1) != 0);

        public void Transfer() {
            var size = 1 << (int)Math.Min(2, Bits.Field(this[CR], 11, 2));
            var done = (total - Left) * (uint)size;
            var peripheral = this[PAR] + Bits.If((this[CR] & PINC) != 0, done);
            var memory = this[(this[CR] & (DBM | CT)) == (DBM | CT) ? M1AR : M0AR] +
                Bits.If((this[CR] & MINC) != 0, done);
            var (from, to) =
                Direction == ToPeripheral ? (memory, peripheral) : (peripheral, memory);
            if (!CanReach(from, isWrite: false) || !CanReach(to, isWrite: true)) return;
            dma.mcu.System.DataCache.NoteDmaRead(Name, from, size, site);
            this[NDTR]--;
            dma.mcu.Transfer(to, size, dma.mcu.Transfer(from, size, null));
            dma.mcu.System.DataCache.NoteDmaWrite(Name, to, size);
            if (Left == total / 2) Flag(HTIF);
            if (Left > 0) return;
            if ((this[CR] & (CIRC | DBM)) != 0 && Direction != MemoryToMemory) {
                this[NDTR] = total;
                this[CR] ^= Bits.If((this[CR] & DBM) != 0, CT);
            } else {
                this[CR] &= ~EN;
            }
            Flag(TCIF);
        }

        void Start() {
            (total, site) = (Left, dma.mcu.Site);
            if (total == 0) {
                this[CR] &= ~EN;
            } else if ((dma[FlagRegister] >> FlagShift & (TCIF | TEIF)) != 0) {
                this[CR] &= ~EN;
                dma.mcu.CannotWork(
                    $"{Name} was enabled with a flag of its last transfer set, so it does not start.",
                    $"Clear its flags in {(index < 4 ? "LIFCR" : "HIFCR")} first.");
            } else if (Direction != MemoryToMemory) {
                CheckRoute();
            } else if (dma.number == 1) {
                dma.mcu.CannotWork("DMA1 cannot copy from memory to memory.", "Use DMA2.");
            } else {
                while (IsEnabled) Transfer();
            }
        }

        void CheckRoute() {
            var meant = dma.Requests.Find(
                each => each.Address == this[PAR] &&
                    each.IsToPeripheral == (Direction == ToPeripheral));
            if (meant == null || meant.Routes.Contains((dma.number, index, (int)Channel))) return;
            var routes = meant.Routes.Select(
                each => $"DMA{each.Dma} stream {each.Stream} on channel {each.Channel}");
            dma.mcu.CannotWork(
                $"{Name} on channel {Channel} never hears from {meant.Name}.",
                $"Use {string.Join(", or ", routes)}.");
        }

        bool CanReach(uint address, bool isWrite) {
            var memory = dma.mcu.Core.MemoryAt(address);
            if (memory == null ? dma.mcu.At(address) != null
                               : memory.Name != "ccm" && (memory.IsRam || !isWrite))
                return true;
            var
                where = memory?.Name == "ccm" ? ", which is in the CCM" : "";
            dma.mcu.CannotWork(
                $"{Name} cannot reach 0x{address:X8}{where}, and stops with a transfer error.",
                "Put the data in the SRAM at 0x20000000.", site);
            this[CR] &= ~EN;
            Flag(TEIF);
            return false;
        }

        void Flag(uint flag) {
            dma[FlagRegister] |= flag << FlagShift;
            UpdateInterrupt();
        }
    }
}
}
