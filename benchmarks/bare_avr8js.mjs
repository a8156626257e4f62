// avr8js with its timers and ports, and no board: bare_avr8js.mjs AVR8JS BINARY SECONDS
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const [folder, binary, seconds] = process.argv.slice(2);
const avr = createRequire(import.meta.url)(folder);
const flash = new Uint16Array(0x4000);
new Uint8Array(flash.buffer).set(readFileSync(binary));
const cpu = new avr.CPU(flash, 2048);
for (const timer of [avr.timer0Config, avr.timer1Config, avr.timer2Config]) new avr.AVRTimer(cpu, timer);
for (const port of [avr.portBConfig, avr.portCConfig, avr.portDConfig]) new avr.AVRIOPort(cpu, port);
for (const endCycle = seconds * 16e6; cpu.cycles < endCycle; ) {
  avr.avrInstruction(cpu);
  cpu.tick();
}
