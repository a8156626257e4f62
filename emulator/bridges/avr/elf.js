// An ELF file for an ATmega328P: its flash, its EEPROM and its symbols.
const EM_AVR = 83;
const [PT_LOAD, SHT_SYMTAB, STT_FUNC] = [1, 2, 2];
const [RAM_START, EEPROM_START, FUSES_START] = [0x800000, 0x810000, 0x820000];

export const isElf = (bytes) => bytes.subarray(0, 4).toString("latin1") === "\x7fELF";

export function readElf(bytes) {
  try {
    if (bytes[4] !== 1 || bytes.readUInt16LE(18) !== EM_AVR) throw new Error("the ELF file is not for an AVR");
    if ((bytes.readUInt32LE(36) & 0x7f) !== 5) throw new Error("the ELF file is for another AVR than the ATmega328P");
    return { ...readSegments(bytes), symbols: readSymbols(bytes) };
  } catch (error) {
    throw error instanceof RangeError ? new Error("the ELF file is damaged, or too large for the flash") : error;
  }
}

function table(bytes, offsetAt, sizeAt) {
  const [offset, size] = [bytes.readUInt32LE(offsetAt), bytes.readUInt16LE(sizeAt)];
  const words = (at) => Array.from({ length: size / 4 }, (_, word) => bytes.readUInt32LE(at + 4 * word));
  return Array.from({ length: bytes.readUInt16LE(sizeAt + 2) }, (_, index) => words(offset + index * size));
}

function readSegments(bytes) {
  const [flash, eeprom] = [new Uint8Array(32 * 1024).fill(0xff), new Uint8Array(1024).fill(0xff)];
  for (const [type, offset, , address, size] of table(bytes, 28, 42)) {
    const content = bytes.subarray(offset, offset + size);
    if (type !== PT_LOAD || !size) continue;
    if (content.length < size) throw new RangeError();
    if (address < RAM_START) flash.set(content, address);
    else if (address >= EEPROM_START && address < FUSES_START) eeprom.set(content, address - EEPROM_START);
  }
  return { flash: new Uint16Array(flash.buffer), eeprom };
}

// By name. A variable's address is in the data space, and any other is in words of flash.
function readSymbols(bytes) {
  const sections = table(bytes, 32, 46);
  const symbols = new Map();
  for (const [, type, , , offset, length, link] of sections) {
    for (let at = offset; type === SHT_SYMTAB && at < offset + length; at += 16) {
      const start = sections[link][4] + bytes.readUInt32LE(at);
      const name = bytes.toString("latin1", start, bytes.indexOf(0, start));
      const [value, size] = [bytes.readUInt32LE(at + 4), bytes.readUInt32LE(at + 8)];
      const isFunction = (bytes[at + 12] & 0xf) === STT_FUNC;
      const inFlash = value < RAM_START;
      symbols.set(name, inFlash ? { address: value / 2, size: size / 2, isFunction } : { address: value - RAM_START, size });
    }
  }
  return symbols;
}
