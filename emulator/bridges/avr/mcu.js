// An ATmega328P from one reset to the next: its core, its peripherals and its sleep.
import { CPU_HZ } from "./board.js";
import { Pins } from "./pins.js";
import { connectSpi } from "./spi.js";
import { TwiOnWires } from "./twi.js";

const SLEEP = 0x9588;
const [SMCR, MCUSR, SPCR] = [0x53, 0x54, 0x4c];
const [SLEEP_ENABLE, DEEP_SLEEP] = [0x01, 0x0c];

// A register, what in a value that is written to it shows the use, and the use.
const NOT_MODELLED = [
  [0x50, (value) => value & 0x0c, "the analog comparator"],
  [0x57, (value) => value & 0x01, "writing to its own flash"],
  [0x61, (value) => value & 0x0f, "the clock prescaler"],
  [0x6f, (value) => value & 0x20, "Timer1's input capture"],
  [0x7a, (value) => value & 0x20, "the ADC's automatic trigger"],
  [0xb6, (value) => value & 0x20, "Timer2 on a crystal of its own"],
  [0xba, (value) => value, "the TWI as a target"],
  [0xc2, (value) => value & 0xc0, "the USART's synchronous modes"],
  [SPCR, (value) => (value & 0x50) === 0x40, "the SPI as a target"],
];

export class Mcu {
  // Set it, and it is called when the samples up to now have been taken.
  afterSamples = null;
  wasReset = false;
  #asleep = false;
  #sampleCycles = [];

  constructor(avr, { flash, eeprom, serial }, board, startCycle, resetCause) {
    const cpu = new avr.CPU(flash, 2048);
    // The board's time goes on while the CPU's clock is stopped.
    Object.assign(this, { avr, cpu, board, offset: startCycle });
    this.pins = new Pins(avr, this, board);
    for (const timer of [avr.timer0Config, avr.timer1Config, avr.timer2Config]) new avr.AVRTimer(cpu, timer);
    new avr.AVREEPROM(cpu, eeprom);
    new TwiOnWires(avr, this, board);
    connectSpi(avr, this, this.pins);
    serial.connect(new avr.AVRUSART(cpu, avr.usart0Config, CPU_HZ), cpu);
    this.watchdog = new avr.AVRWatchdog(cpu, avr.watchdogConfig, { frequency: CPU_HZ });
    cpu.reset = () => (this.wasReset = true);
    cpu.data[MCUSR] = resetCause;
    for (const [address, shows, use] of NOT_MODELLED) {
      const message = `Firmware uses ${use}, which is not modelled.`;
      this.onWrite(address, (value) => shows(value) && board.report(this.now, "not-modelled", message));
    }
  }

  get now() {
    return this.cpu.cycles + this.offset;
  }

  onWrite(address, listener) {
    const own = this.cpu.writeHooks[address];
    this.cpu.writeHooks[address] = (...written) => {
      const handled = own?.(...written);
      listener(written[0]);
      return handled;
    };
  }

  // The CPU stops at the last of an action's samples, so that they share one round trip.
  sample(cycle, line, take) {
    this.board.sample(cycle, line, take);
    this.#sampleCycles.push(cycle);
  }

  // Until this cycle, or until the board must answer.
  runUntil(endCycle) {
    const { avr, cpu, pins } = this;
    this.#sampleCycles = this.#sampleCycles.filter((cycle) => cycle > this.now);
    while (!(pins.stale.size || this.afterSamples || this.wasReset)) {
      const stop = Math.min(endCycle, this.#sampleCycles.at(-1) ?? Infinity) - this.offset;
      if (cpu.cycles >= stop) return;
      if (this.#asleep) {
        this.#sleepFor(Math.ceil(stop - cpu.cycles));
        continue;
      }
      this.#asleep = cpu.progMem[cpu.pc] === SLEEP && cpu.data[SMCR] & SLEEP_ENABLE;
      avr.avrInstruction(cpu);
      if (!this.#asleep) cpu.tick();
    }
  }

  #sleepFor(cycles) {
    const { cpu, watchdog } = this;
    if (cpu.nextInterrupt >= 0 && cpu.interruptsEnabled) {
      this.#asleep = false;
      cpu.tick();
    } else if (cpu.data[SMCR] & DEEP_SLEEP) { // only the watchdog's own clock runs
      const slept = Math.max(0, Math.min(cycles, watchdog.enabled ? watchdog.watchdogTimeout - cpu.cycles : cycles));
      this.offset += slept;
      watchdog.watchdogTimeout -= slept;
      while (cpu.clearClockEvent(watchdog.checkWatchdog));
      watchdog.checkWatchdog();
    } else {
      cpu.cycles += Math.max(1, Math.min(cycles, (cpu.nextClockEvent?.cycles ?? Infinity) - cpu.cycles));
      const { pc } = cpu;
      cpu.tick();
      this.#asleep = cpu.pc === pc;
    }
  }
}
