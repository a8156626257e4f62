// Runs a hex file on a board. The caller brings avr8js, wherever that is installed.
import { readFileSync } from "node:fs";

import { Board, CPU_HZ } from "./board.js";
import { readHex } from "./hex.js";
import { Mcu } from "./mcu.js";
import { Serial } from "./serial.js";

const SLICE_CYCLES = CPU_HZ / 1000;
const [POWER_ON, WATCHDOG] = [0x01, 0x08];

async function run(avr, file) {
  const flash = readHex(readFileSync(file, "utf8"));
  const parts = { flash, eeprom: new avr.EEPROMMemoryBackend(1024), serial: new Serial() };
  const board = await Board.open(process.env);
  let mcu = new Mcu(avr, parts, board, 0, POWER_ON);
  for (let sliceEnd = 0; mcu.now < board.lastCycle; ) {
    if (await board.renew()) mcu.pins.forget();
    await mcu.pins.refresh();
    if (mcu.now >= sliceEnd) {
      sliceEnd += SLICE_CYCLES;
      parts.serial.poll();
    }
    mcu.runUntil(Math.min(sliceEnd, board.leaseCycle, board.lastCycle));
    if (mcu.wasReset) {
      mcu.pins.releaseAll();
      mcu = new Mcu(avr, parts, board, mcu.now, WATCHDOG);
    }
    await board.advanceTo(Math.min(mcu.now, board.lastCycle));
    const { afterSamples } = mcu;
    mcu.afterSamples = null;
    afterSamples?.();
  }
  await board.close();
}

export async function main(avr, files) {
  try {
    if (files.length !== 1) throw new Error("give one hex file");
    await run(avr, files[0]);
  } catch (error) {
    console.error(`bridge: ${error.message}`);
    process.exit(1);
  }
}
