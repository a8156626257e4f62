// An ATmega328P from one reset to the next: its core, its peripherals and its sleep.
import { CPU_HZ } from "./board.js";
import { Clocks } from "./clocks.js";
import { HaltFinder } from "./halts.js";
import { applyPinRules } from "./pin_rules.js";
import { Pins } from "./pins.js";
import { connectSpi } from "./spi.js";
import { siteOf } from "./stack.js";
import { TwiOnWires } from "./twi.js";

const [SLEEP, SEI, CLI, RETI] = [0x9588, 0x9478, 0x94f8, 0x9518];
const [SMCR, MCUSR, SPCR, TCCR2B] = [0x53, 0x54, 0x4c, 0xb1];
const [SLEEP_ENABLE, DEEP_SLEEP] = [0x01, 0x0c];
const POWER_SAVE = 0x06; // the bits that it shares with extended standby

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
  #maskedCycle = -Infinity;
  #halted = false;
  // For each word of flash, whether it needs more than executing, and what to call first.
  #isSpecial;
  #calls = new Map();

  constructor(avr, { flash, eeprom, serial, symbols }, board, startCycle, resetCause) {
    const cpu = new avr.CPU(flash, 2048);
    // The board's time goes on while the CPU's clock is stopped.
    Object.assign(this, { avr, cpu, board, symbols, offset: startCycle });
    this.pins = new Pins(avr, this, board);
    this.#isSpecial = Uint8Array.from(flash, (opcode) => [SLEEP, SEI, CLI, RETI].includes(opcode));
    const timers = [avr.timer0Config, avr.timer1Config, avr.timer2Config].map((timer) => new avr.AVRTimer(cpu, timer));
    new avr.AVREEPROM(cpu, eeprom);
    new TwiOnWires(avr, this, board);
    connectSpi(avr, this, this.pins);
    serial.connect(new avr.AVRUSART(cpu, avr.usart0Config, CPU_HZ), this);
    this.watchdog = new avr.AVRWatchdog(cpu, avr.watchdogConfig, { frequency: CPU_HZ });
    cpu.reset = () => {
      this.#reportReset("The watchdog has reset the MCU.");
      this.wasReset = true;
    };
    this.#onAddress(0, () => cpu.cycles && this.#reportReset("The program has jumped to address 0, as an interrupt with no handler makes it do."));
    cpu.data[MCUSR] = resetCause;
    for (const [address, shows, use] of NOT_MODELLED) {
      const message = `Firmware uses ${use}, which is not modelled.`;
      this.onWrite(address, (value) => shows(value) && this.report("not-modelled", message));
    }
    if (board.mcu) applyPinRules(this, board.mcu);
    this.clocks = new Clocks(this, timers);
    this.haltFinder = new HaltFinder(this, symbols);
  }

  report(code, message) {
    if (!this.board.hasReported(message)) this.board.report(this.now, code, message, { site: siteOf(this.cpu) });
  }

  // Only an ELF file has the names of its functions.
  onCall(name, listener) {
    if (this.symbols.has(name)) this.#onAddress(this.symbols.get(name).address, listener);
  }

  // Gives whether the program has halted. The CPU goes on even so, since its timers do.
  lookForAHalt(endCycle) {
    const message = this.#halted ? null : this.haltFinder.look(endCycle);
    if (message) {
      const justMasked = !this.cpu.interruptsEnabled && this.now - this.#maskedCycle < CPU_HZ / 400;
      const since_ns = this.board.timeOf(justMasked ? this.#maskedCycle : this.now);
      this.board.report(this.now, "firmware-halted", message, { site: siteOf(this.cpu), since_ns });
      this.#halted = true;
    }
    return this.#halted;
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
    const { cpu, pins } = this;
    this.#sampleCycles = this.#sampleCycles.filter((cycle) => cycle > this.now);
    while (!(pins.stale.size || this.afterSamples || this.wasReset)) {
      const stop = Math.min(endCycle, this.#sampleCycles.at(-1) ?? Infinity) - this.offset;
      if (cpu.cycles >= stop) return;
      if (this.#asleep) this.#sleepFor(Math.ceil(stop - cpu.cycles));
      else this.#stepUntil(stop);
    }
  }

  // Or until anything happens that could move the stop.
  #stepUntil(stop) {
    const { cpu } = this;
    const [{ stale }, samples] = [this.pins, this.#sampleCycles];
    const sampleCount = samples.length;
    do this.step();
    while (cpu.cycles < stop && samples.length === sampleCount && !(this.#asleep || stale.size || this.afterSamples || this.wasReset));
  }

  canStep(endCycle) {
    const waits = this.pins.stale.size || this.afterSamples || this.wasReset || this.#sampleCycles.length;
    return !waits && !this.#asleep && this.now < endCycle;
  }

  step() {
    const { avr, cpu } = this;
    if (this.#isSpecial[cpu.pc]) return this.#stepSpecial();
    avr.avrInstruction(cpu);
    cpu.tick();
  }

  #stepSpecial() {
    const { avr, cpu } = this;
    const opcode = cpu.progMem[cpu.pc];
    this.#calls.get(cpu.pc)?.();
    if (opcode === CLI) this.#maskedCycle = this.now;
    this.#asleep = opcode === SLEEP && Boolean(cpu.data[SMCR] & SLEEP_ENABLE);
    if (this.#asleep && this.#isInPowerSave()) this.clocks.setPowerSave(true);
    avr.avrInstruction(cpu);
    // One more instruction runs after SEI and RETI, before any interrupt.
    if (!this.#asleep && opcode !== SEI && opcode !== RETI) cpu.tick();
  }

  #onAddress(address, listener) {
    this.#isSpecial[address] = 1;
    this.#calls.set(address, listener);
  }

  #reportReset(message) {
    this.board.tell(this.now, "findings.report", { code: "firmware-reset", message, site: siteOf(this.cpu) });
  }

  // With Timer2 stopped, that is no different from power-down.
  #isInPowerSave() {
    const { data } = this.cpu;
    return (data[SMCR] & POWER_SAVE) === POWER_SAVE && data[TCCR2B] & 0x07 && this.clocks.runs(2);
  }

  #sleepFor(cycles) {
    const { cpu, watchdog } = this;
    if (cpu.nextInterrupt >= 0 && cpu.interruptsEnabled) {
      this.#asleep = false;
      cpu.tick();
    } else if (cpu.data[SMCR] & DEEP_SLEEP && !this.#isInPowerSave()) { // only the watchdog's own clock runs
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
    if (!this.#asleep) this.clocks.setPowerSave(false);
  }
}
