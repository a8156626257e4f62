// Runs an ATmega328P hex file on avr8js, with its pins on an ncpemu board:
//   ncpemu run --for 1s -- node bridge.js firmware.hex

import { readFileSync } from "node:fs";
import avr from "avr8js";
import { Board, CPU_HZ } from "./board.js";
import { readHex } from "./hex.js";
import { TwiOnWires } from "./twi.js";

const SLICE_CYCLES = 16000;
// An Uno's pin numbers: each port with its first line and how many it has.
const PORTS = [[avr.portDConfig, 0, 8], [avr.portBConfig, 8, 6], [avr.portCConfig, 14, 6]];

class Pins {
  inputsStale = true;

  constructor(cpu, board) {
    this.board = board;
    const { config, lines, devices } = board.description;
    const onBus = Object.values(config.buses)
      .flatMap(({ sda, scl }) => [sda, scl])
      .map((line) => lines[line] ?? line);
    const wired = [...onBus, ...Object.values(devices).flatMap(({ pins }) => Object.values(pins))];
    this.pins = PORTS.flatMap(([portConfig, first, count]) => {
      const port = new avr.AVRIOPort(cpu, portConfig);
      const pins = Array.from({ length: count }, (_, bit) => {
        const line = first + bit;
        return { port, bit, line, state: avr.PinState.Input, wired: wired.includes(line) };
      });
      port.addListener(() => {
        const changed = pins.filter(({ bit, state }) => port.pinState(bit) !== state);
        for (const pin of changed) pin.state = port.pinState(pin.bit);
        for (const pin of changed.sort((a, b) => a.state - b.state)) { // falls first
          const level = { [avr.PinState.Low]: 0, [avr.PinState.High]: 1 }[pin.state] ?? null;
          board.drive(cpu.cycles, pin.line, level);
          this.inputsStale ||= level === null || onBus.includes(pin.line);
        }
      });
      return pins;
    });
  }

  async readInputs() {
    this.inputsStale = false;
    for (const { port, bit, line, state, wired } of this.pins) {
      if (state === avr.PinState.Low || state === avr.PinState.High) continue;
      const seen = wired ? await this.board.call("gpio.get", { line }) : { floating: true };
      port.setPin(bit, seen.level === 1 || (seen.floating && state === avr.PinState.InputPullUp));
    }
  }
}

async function run(file) {
  const cpu = new avr.CPU(readHex(readFileSync(file, "utf8")), 2048);
  const board = await Board.open(process.env);
  const pins = new Pins(cpu, board);
  for (const timer of [avr.timer0Config, avr.timer1Config, avr.timer2Config]) {
    new avr.AVRTimer(cpu, timer);
  }
  new avr.AVRADC(cpu, avr.adcConfig);
  new avr.AVREEPROM(cpu, new avr.EEPROMMemoryBackend(1024));
  const serial = new avr.AVRUSART(cpu, avr.usart0Config, CPU_HZ);
  serial.onByteTransmit = (byte) => process.stdout.write(Buffer.of(byte));
  const twi = new avr.AVRTWI(cpu, avr.twiConfig, CPU_HZ);
  const wires = new TwiOnWires(cpu, twi, board);
  if (board.description.buses.length) twi.eventHandler = wires;

  while (cpu.cycles < board.lastCycle) {
    const sliceEnd = Math.min(cpu.cycles + SLICE_CYCLES, board.lastCycle);
    while (cpu.cycles < Math.min(sliceEnd, wires.sample?.cycle ?? Infinity) && !pins.inputsStale) {
      avr.avrInstruction(cpu);
      cpu.tick();
    }
    if (cpu.cycles >= wires.sample?.cycle) {
      await board.advanceTo(wires.sample.cycle);
      wires.sample.take((await board.call("gpio.get", { line: wires.sda })).level);
      wires.sample = null;
    }
    await board.advanceTo(Math.min(cpu.cycles, board.lastCycle));
    if (pins.inputsStale) await pins.readInputs();
  }
  board.socket.end();
}

try {
  if (process.argv.length !== 3) throw new Error("usage: node bridge.js FIRMWARE.hex");
  await run(process.argv[2]);
} catch (error) {
  console.error(`bridge: ${error.message}`);
  process.exit(1);
}
