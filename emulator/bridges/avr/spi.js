// The AVR's SPI as a controller, as edges on SCK and MOSI.
import { CPU_HZ } from "./board.js";

const [MOSI, MISO, SCK] = [11, 12, 13];
const SPCR = 0x4c;
const [SPE, DORD, MSTR, CPOL, CPHA] = [0x40, 0x20, 0x10, 0x08, 0x04];

export function connectSpi(avr, mcu, pins) {
  const spi = new avr.AVRSPI(mcu.cpu, avr.spiConfig, CPU_HZ);
  mcu.onWrite(SPCR, (value) => {
    const isOn = value & SPE && value & MSTR;
    pins.take(mcu.now, SCK, isOn ? Number((value & CPOL) > 0) : null);
    pins.take(mcu.now, MOSI, isOn ? (pins.pins[MOSI].taken ?? 0) : null);
  });
  spi.onByte = (value) => {
    const control = mcu.cpu.data[SPCR];
    if (!(control & MSTR)) return; // a target waits for a clock that never comes
    const [idle, half] = [Number((control & CPOL) > 0), spi.clockDivider / 2];
    for (let index = 0; index < 8; index++) {
      const start = mcu.now + 2 * half * index;
      if (control & CPHA) pins.take(start, SCK, 1 - idle);
      pins.take(start, MOSI, (value >> (control & DORD ? index : 7 - index)) & 1);
      pins.take(start + half, SCK, control & CPHA ? idle : 1 - idle);
      pins.take(start + 2 * half, SCK, idle);
    }
    mcu.cpu.addClockEvent(() => spi.completeTransfer(pins.pins[MISO].level ? 0xff : 0), spi.transferCycles);
  };
}
