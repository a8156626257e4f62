// Finds a loop that can never end. One turn of it is watched: it must leave the registers and the
// memory as they were, or have no branch, and it must touch nothing that changes by itself.
import { functionsOnTheStack } from "./stack.js";

const LONGEST_TURN = 300;
const RAM_START = 0x100;
const [TIFR0, TCCR0B, TCNT0, WDTCSR, TIMSK0, TWAR, TWCR, UCSR0B] = [0x35, 0x45, 0x46, 0x60, 0x6e, 0xba, 0xbc, 0xc1];
const PLAIN_REGISTERS = [0x3e, 0x4a, 0x4b, 0x5d, 0x5e, 0x5f]; // GPIOR0 to 2, SP and SREG
const [WDE, TWIE, RXCIE] = [0x08, 0x01, 0x80];

// A register, and its bits that enable an interrupt for which Arduino's core has no handler.
const OWN_INTERRUPTS = [
  [0x3d, 0x03], // INT0 and INT1
  [0x68, 0x07], // pin changes
  [TIMSK0, 0x06],
  [0x6f, 0x27], // Timer1
  [0x70, 0x07], // Timer2
  [WDTCSR, 0x40],
  [0x4c, 0x80], // SPI
  [0x7a, 0x08], // ADC
  [0x3f, 0x08], // EEPROM
  [0x50, 0x08], // the comparator
  [TWAR, 0xfe],
];

function mayBranch(opcode) {
  const isBranchOrSkip = (opcode & 0xf800) === 0xf000 || (opcode & 0xfc08) === 0xfc00 || (opcode & 0xfc00) === 0x1000;
  return isBranchOrSkip || (opcode & 0xfeff) === 0x9409; // IJMP, ICALL
}

export class HaltFinder {
  #touched = new Set();

  constructor(mcu, symbols) {
    Object.assign(this, { mcu, symbols });
    const { cpu } = mcu;
    const [read, write] = [cpu.readHooks, cpu.writeHooks];
    const addresses = [...cpu.data.keys()];
    this.readHooks = addresses.map((at) => () => (this.#touched.add(at), read[at] ? read[at](at) : cpu.data[at]));
    this.writeHooks = addresses.map((at) => (at >= RAM_START ? undefined : (...written) => (this.#touched.add(at), write[at]?.(...written))));
  }

  // Runs the CPU for one turn at most. Gives why it has halted, if it has.
  look(endCycle) {
    const { cpu } = this.mcu;
    const { readHooks, writeHooks } = cpu;
    [cpu.readHooks, cpu.writeHooks] = [this.readHooks, this.writeHooks];
    this.#touched.clear();
    const turn = this.#watchOneTurn(endCycle);
    [cpu.readHooks, cpu.writeHooks] = [readHooks, writeHooks];
    if (!turn || cpu.data[WDTCSR] & WDE) return null; // the watchdog will end it
    const touched = [...this.#touched];
    if (touched.some((at) => at >= 32 && at < RAM_START && !this.#standsStill(at))) return null;
    const inFunctions = functionsOnTheStack(cpu, this.symbols);
    if (turn.masked) return whyMasked(inFunctions);
    if (!this.symbols.has("loop") || this.#hasOwnHandler() || touched.some((at) => this.#isOfTheCore(at))) return null;
    if (inFunctions.some(isOfWire)) return "Wire waits for the TWI, which is off.";
    return "The sketch spins in a loop, and has no handler that could end it.";
  }

  #watchOneTurn(endCycle) {
    const { mcu } = this;
    const { cpu } = mcu;
    const [{ pc, SP }, before, loop] = [cpu, cpu.data.slice(), this.symbols.get("loop")?.address];
    let [masked, branches] = [true, false];
    for (let count = 0; count < LONGEST_TURN && mcu.canStep(endCycle); count++) {
      masked &&= !cpu.interruptsEnabled;
      branches ||= mayBranch(cpu.progMem[cpu.pc]);
      const stackBefore = cpu.SP;
      mcu.step();
      if (cpu.pc === loop && cpu.SP < stackBefore) return null; // a loop() that is called again is idle
      if (cpu.pc !== pc || cpu.SP !== SP) continue;
      const same = (from, to) => !Buffer.compare(before.subarray(from, to), cpu.data.subarray(from, to));
      return !branches || (same(0, 32) && same(RAM_START) && before[0x5f] === cpu.SREG) ? { masked } : null;
    }
    return null;
  }

  #standsStill(register) {
    return PLAIN_REGISTERS.includes(register) || ([TIFR0, TCNT0].includes(register) && !this.#timer0Runs());
  }

  #timer0Runs() {
    return this.mcu.cpu.data[TCCR0B] & 0x07 && this.mcu.clocks.runs(0);
  }

  #hasOwnHandler() {
    const { data } = this.mcu.cpu;
    const withoutItsLibrary = (data[UCSR0B] & RXCIE && !this.symbols.has("Serial")) || (data[TWCR] & TWIE && !this.symbols.has("twi_state"));
    return withoutItsLibrary || OWN_INTERRUPTS.some(([register, bits]) => data[register] & bits);
  }

  // Whether one of the core's own handlers may change this byte of memory.
  #isOfTheCore(at) {
    const { data } = this.mcu.cpu;
    const names = ["Serial"];
    if (data[TIMSK0] & 1 && this.#timer0Runs()) names.push("timer0_millis", "timer0_overflow_count");
    if (data[TWCR] & TWIE) names.push("twi_state");
    return names.map((name) => this.symbols.get(name)).some((each) => each && at >= each.address && at < each.address + each.size);
  }
}

const isOfWire = (name) => name.startsWith("twi_");

function whyMasked(functions) {
  for (const name of ["abort", "exit"]) if (functions.includes(name)) return `The program has called ${name}().`;
  if (functions.some(isOfWire)) return "Wire waits for an interrupt, and is called while interrupts are off.";
  if (functions.includes("delay")) return "delay() waits for Timer0, which has not been started.";
  return "The program spins in a loop with interrupts off.";
}
