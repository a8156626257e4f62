// Runs a hex or an ELF file on a board. The caller brings avr8js, wherever that is installed.
import { readFileSync } from "node:fs";

import { Board, CPU_HZ } from "./board.js";
import { openEeprom } from "./eeprom.js";
import { isElf, readElf } from "./elf.js";
import { readHex } from "./hex.js";
import { Mcu } from "./mcu.js";
import { Serial } from "./serial.js";

const SLICE_CYCLES = CPU_HZ / 1000;
const [POWER_ON, WATCHDOG] = [0x01, 0x08];

async function run(avr, file) {
  const bytes = readFileSync(file);
  const image = isElf(bytes) ? readElf(bytes) : { flash: readHex(bytes.toString()), symbols: new Map() };
  const parts = { ...image, eeprom: openEeprom(avr, image.eeprom, process.env.NCPEMU_BRIDGES), serial: new Serial() };
  const hasAnEnd = process.env.NCPEMU_UNTIL_NS || process.env.NCPEMU_STEPPED;
  const board = await Board.open(process.env);
  let mcu = new Mcu(avr, parts, board, 0, POWER_ON);
  for (let sliceEnd = 0; mcu.now < board.lastCycle; ) {
    if (await board.renew()) mcu.pins.forget();
    await mcu.pins.refresh();
    if (mcu.now >= sliceEnd) {
      sliceEnd += SLICE_CYCLES;
      parts.serial.poll();
      if (mcu.lookForAHalt(Math.min(board.leaseCycle, board.lastCycle)) && !hasAnEnd) board.lastCycle = mcu.now;
    }
    mcu.runUntil(Math.min(sliceEnd, board.leaseCycle, board.lastCycle));
    if (mcu.wasReset) {
      board.tell(mcu.now, "firmware.reset", {});
      board.dropAfter(mcu.now);
      mcu = new Mcu(avr, parts, board, mcu.now, WATCHDOG);
    }
    await board.advanceTo(Math.min(mcu.now, board.lastCycle));
    const { afterSamples } = mcu;
    mcu.afterSamples = null;
    afterSamples?.();
  }
  parts.serial.recordLine();
  await board.advanceTo(board.lastCycle);
  await board.close();
}

export async function main(avr, files) {
  try {
    if (files.length !== 1) throw new Error("give one hex or ELF file");
    await run(avr, files[0]);
  } catch (error) {
    console.error(`bridge: ${error.message}`);
    process.exit(1);
  }
}
