// The USART as standard output and standard input.
import { constants, openSync, readSync } from "node:fs";

const [UCSRA, RXC, TXC, UDRE] = [0xc0, 0x80, 0x40, 0x20];
const [NEWLINE, LONGEST_LINE] = [0x0a, 200];

export class Serial {
  #input = [];
  #fd = null;
  #line = [];

  constructor() {
    process.stdout.on("error", () => {}); // whoever read it has gone, which is not the verdict
    try {
      this.#fd = openSync("/dev/stdin", constants.O_RDONLY | constants.O_NONBLOCK);
    } catch {
      // There is no input, or it is a socket, which cannot be opened again.
    }
  }

  connect(usart, mcu) {
    const { cpu } = (this.mcu = mcu);
    // avr8js clears the status flags on a write, so a second Serial.begin() would never send again.
    const write = cpu.writeHooks[UCSRA];
    cpu.writeHooks[UCSRA] = (value, before) => {
      write(value, before);
      cpu.data[UCSRA] |= before & (RXC | UDRE | (TXC & ~value));
      return true;
    };
    this.usart = usart;
    usart.onByteTransmit = (byte) => {
      process.stdout.write(Buffer.of(byte));
      if (this.#line.push(byte) >= LONGEST_LINE || byte === NEWLINE) this.recordLine();
    };
    usart.onRxComplete = () => this.#feed();
  }

  recordLine() {
    const text = Buffer.from(this.#line.splice(0)).toString();
    if (text) this.mcu.board.tell(Math.min(this.mcu.now, this.mcu.board.lastCycle), "firmware.print", { text });
  }

  poll() {
    if (this.#fd !== null && !this.#input.length && this.usart.rxEnable) {
      const bytes = Buffer.alloc(64);
      try {
        this.#input = [...bytes.subarray(0, readSync(this.#fd, bytes))];
        if (!this.#input.length) this.#fd = null;
      } catch (error) {
        if (error.code !== "EAGAIN") this.#fd = null;
      }
    }
    this.#feed();
  }

  #feed() {
    if (this.#input.length && this.usart.writeByte(this.#input[0])) this.#input.shift();
  }
}
