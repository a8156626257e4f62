// Runs an ATmega328P hex file on the avr8js of this folder, as `ncpemu run firmware.hex` does:
//   ncpemu run --for 1s -- node bridge.js firmware.hex
import avr from "avr8js";

import { main } from "../../emulator/bridges/avr/run.js";

await main(avr, process.argv.slice(2));
