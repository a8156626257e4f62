// The AVR's TWI as edges on SDA and SCL. Each action completes when its last edge has passed.
import { CPU_HZ } from "./board.js";

const TWCR = 0xbc;
const [TWEN, TWSTA] = [0x04, 0x20];
const RETRY_CYCLES = CPU_HZ / 1000;

export class TwiOnWires {
  #address = null;
  #retry = () => this.start(false);

  constructor(avr, mcu, board) {
    Object.assign(this, { mcu, board, twi: new avr.AVRTWI(mcu.cpu, avr.twiConfig, CPU_HZ) });
    const bus = board.description.buses[board.busIndex];
    [this.sda, this.scl] = [`${bus}_sda`, `${bus}_scl`];
    if (bus !== undefined) this.twi.eventHandler = this;
    const [elsewhere] = board.description.bus_lines;
    mcu.onWrite(TWCR, (value) => {
      if (bus === undefined && elsewhere && value & TWSTA)
        mcu.report("wrong-pins", `The TWI is on pins 18 and 19, but the bus is on ${elsewhere.join(" and ")}.`);
    });
    mcu.onWrite(TWCR, (value) => {
      if (value & TWEN || !mcu.cpu.clearClockEvent(this.#retry)) return;
      this.twi.completeStop(); // Wire's time-out has reset the TWI while it waited
    });
  }

  // A real TWI waits for a free bus for as long as it takes.
  start(repeated) {
    const { board, mcu } = this;
    const begin = () => this.#slots([[1, 0]], () => this.twi.completeStart());
    if (repeated || (board.sureAddresses.length && !board.description.bus_lines[board.busIndex].length)) return begin();
    const levels = [];
    for (const line of [this.sda, this.scl]) mcu.sample(mcu.now, line, ({ level }) => levels.push(level));
    mcu.afterSamples = () => {
      if (!levels.includes(0)) return begin();
      const message = `${levels[0] ? "SCL" : "SDA"} is low, so the TWI waits for the bus to be free.`;
      board.report(mcu.now, "i2c-bus-stuck", message);
      mcu.cpu.addClockEvent(this.#retry, RETRY_CYCLES);
    };
  }

  stop() {
    this.#slots([[0, 1]], () => this.twi.completeStop());
  }

  connectToSlave(address, write) {
    this.#address = write ? address : null;
    this.#write((address << 1) | (write ? 0 : 1), (ack) => this.twi.completeConnect(ack));
  }

  writeByte(value) {
    this.#write(value, (ack) => this.twi.completeWrite(ack));
  }

  readByte(ack) {
    let value = 0;
    for (let bit = 0; bit < 8; bit++) this.#sample(bit, (level) => (value |= level << (7 - bit)));
    this.#bits([...Array(8).fill(1), ack ? 0 : 1], () => this.twi.completeRead(value));
  }

  #write(value, complete) {
    const { board, mcu } = this;
    let ack = board.sureAddresses.includes(this.#address) && mcu.now + 9 * this.#period < board.leaseCycle;
    if (!ack) this.#sample(8, (level) => (ack = level === 0));
    const bits = [7, 6, 5, 4, 3, 2, 1, 0].map((shift) => (value >> shift) & 1);
    this.#bits([...bits, 1], () => complete(ack));
  }

  #sample(slot, take) {
    const cycle = this.mcu.now + Math.floor((slot + 0.6) * this.#period);
    this.mcu.sample(cycle, this.sda, ({ level }) => take(level));
  }

  #bits(bits, complete) {
    this.#slots(bits.map((bit) => [bit, bit]), complete);
  }

  get #period() {
    return Math.round(CPU_HZ / this.twi.sclFrequency);
  }

  // One SCL period for each pair: SDA's level before SCL rises, and after.
  #slots(pairs, complete) {
    const { board, mcu } = this;
    const period = this.#period;
    pairs.forEach(([before, after], index) => {
      const at = (part) => mcu.now + index * period + Math.floor(part * period);
      board.drive(at(0.2), this.sda, before);
      board.drive(at(0.5), this.scl, 1);
      if (after !== before) board.drive(at(0.75), this.sda, after);
      if (after <= before) board.drive(at(1), this.scl, 0); // not after a STOP
    });
    mcu.cpu.addClockEvent(complete, pairs.length * period);
  }
}
