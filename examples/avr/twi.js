// The AVR's TWI as edges on SDA and SCL. Each action completes when its last edge has passed.

import { CPU_HZ } from "./board.js";

export class TwiOnWires {
  // While set: the cycle at which SDA is to be read, and what to do with its level.
  sample = null;

  constructor(cpu, twi, board) {
    Object.assign(this, { cpu, twi, board });
    const [bus] = board.description.buses;
    this.sda = `${bus}_sda`;
    this.scl = `${bus}_scl`;
  }

  start() {
    this.#slots([[1, 0]], () => this.twi.completeStart());
  }

  stop() {
    this.#slots([[0, 1]], () => this.twi.completeStop());
  }

  connectToSlave(address, write) {
    this.#byte((address << 1) | (write ? 0 : 1), (ack) => this.twi.completeConnect(ack));
  }

  writeByte(value) {
    this.#byte(value, (ack) => this.twi.completeWrite(ack));
  }

  // These chips NACK a read at its address, so only an idle bus could be read.
  readByte() {
    this.#byte(0xff, () => this.twi.completeRead(0xff));
  }

  #byte(value, complete) {
    const bits = [7, 6, 5, 4, 3, 2, 1, 0].map((shift) => (value >> shift) & 1);
    let ack = false;
    const cycle = this.cpu.cycles + Math.floor(8.5 * this.#period);
    this.sample = { cycle, take: (level) => (ack = level === 0) };
    this.#slots([...bits, 1].map((bit) => [bit, bit]), () => complete(ack));
  }

  get #period() {
    return Math.round(CPU_HZ / this.twi.sclFrequency);
  }

  // One SCL period for each pair: SDA's level before SCL rises, and after.
  #slots(pairs, complete) {
    const period = this.#period;
    pairs.forEach(([before, after], index) => {
      const at = (part) => this.cpu.cycles + index * period + Math.floor(part * period);
      this.board.drive(at(0.2), this.sda, before);
      this.board.drive(at(0.5), this.scl, 1);
      if (after !== before) this.board.drive(at(0.75), this.sda, after);
      if (after <= before) this.board.drive(at(1), this.scl, 0); // not after a STOP
    });
    this.cpu.addClockEvent(complete, pairs.length * period);
  }
}
