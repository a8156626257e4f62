// node main.js FOLDER_OF_AVR8JS FIRMWARE.hex
import { createRequire } from "node:module";

import { main } from "./run.js";

await main(createRequire(import.meta.url)(process.argv[2]), process.argv.slice(3));
