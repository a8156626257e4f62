// The EEPROM, which is kept in the run's folder so that it outlasts a reset by a test.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export function openEeprom(avr, initial, folder) {
  const eeprom = new avr.EEPROMMemoryBackend(1024);
  const file = folder && join(folder, "eeprom");
  eeprom.memory.set(file && existsSync(file) ? readFileSync(file) : (initial ?? []));
  for (const name of file ? ["writeMemory", "eraseMemory"] : []) {
    const change = eeprom[name].bind(eeprom);
    eeprom[name] = (...given) => {
      change(...given);
      writeFileSync(file, eeprom.memory);
    };
  }
  return eeprom;
}
