// Intel HEX, into the 32 KiB of an ATmega328P's flash.

export function readHex(text) {
  const flash = new Uint8Array(32 * 1024).fill(0xff);
  for (const [index, line] of text.split(/\r\n?|\n/).map((each) => each.trim()).entries()) {
    if (!line) continue;
    const fail = (cause) => new Error(`line ${index + 1} of the hex file ${cause}`);
    const bytes = Buffer.from(line.slice(1), "hex");
    if (line[0] !== ":" || bytes.length !== bytes[0] + 5) throw fail("is no Intel HEX record");
    if (bytes.reduce((sum, byte) => sum + byte) % 256) throw fail("has a wrong checksum");
    const [address, type, data] = [bytes.readUInt16BE(1), bytes[3], bytes.subarray(4, -1)];
    if (type === 1) return new Uint16Array(flash.buffer);
    const moved = (type === 2 || type === 4) && data.some(Boolean);
    if (moved || address + data.length > flash.length) throw fail("lies outside the flash");
    if (type === 0) flash.set(data, address);
  }
  throw new Error("the hex file has no end record");
}
